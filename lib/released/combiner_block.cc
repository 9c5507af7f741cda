// SPDX-License-Identifier: GPL-3.0-or-later
// The combiner block around a kernel::combiner, which is made from a whole network.

#include "blocks/receive/combiner_impl.h"
#include "conversions.h"

namespace gr::cellfree {

namespace {

using network_holder = std::shared_ptr<network::sptr>;

//! It does both steps in detect(), which is all that the block needs.
class combiner_as_detector final : public kernel::detector
{
public:
    combiner_as_detector(const kernel::receiver_type& type, network_holder latest)
        : d_make(type.make),
          d_latest(std::move(latest)),
          d_network(*d_latest),
          d_combiner(d_make(d_network))
    {
    }

    kernel::outcome weigh(const kernel::detector_input& in,
                          const kernel::detector_figures& out) override
    {
        if (d_network != *d_latest)
            d_combiner = d_make(d_network = *d_latest);
        d_in = in;
        d_out = out;
        return {};
    }

    kernel::outcome detect(const kernel::data_block& data) override
    {
        return d_combiner->combine({ data.samples, d_in.state.g.data, d_in.state.mixing },
                                   kernel::to_released(*d_in.chosen),
                                   { data.symbols,
                                     d_out.predicted,
                                     d_out.ideal,
                                     d_out.selected,
                                     data.variance });
    }

    void write_weights(kernel::view<kernel::cfloat>) override
    {
        throw std::invalid_argument("a kernel::combiner does not give its weights");
    }

    double multiplications(size_t links, const kernel::settings& chosen) const override
    {
        return d_combiner->multiplications(links, kernel::to_released(chosen));
    }

    const kernel::search_report* search() const override
    {
        const kernel::adaptation_report* old = d_combiner->adaptation();
        if (!old)
            return nullptr;
        d_report = { old->settings.stages,
                     old->settings.mu,
                     old->settings.theta,
                     old->reached,
                     old->searches,
                     old->multiplications,
                     old->search_multiplications };
        return &d_report;
    }

private:
    const decltype(kernel::receiver_type::make) d_make;
    const network_holder d_latest;
    network::sptr d_network;
    std::unique_ptr<kernel::combiner> d_combiner;
    kernel::detector_input d_in{};
    kernel::detector_figures d_out{};
    mutable kernel::search_report d_report;
};

class released_combiner_block final : public combiner_impl<combiner>
{
public:
    released_combiner_block(const network_holder& latest,
                            const kernel::receiver_entry& entry,
                            const kernel::option_map& options,
                            int64_t threads)
        : combiner_impl(*latest, ports::size_of(*latest), entry, options, threads),
          d_latest(latest)
    {
    }

private:
    void network_changed() override
    {
        *d_latest = shared_network();
        combiner_impl::network_changed();
    }

    const network_holder d_latest;
};

} // namespace

combiner::sptr combiner::make(network::sptr net,
                              const kernel::receiver_type& type,
                              const kernel::option_map& options,
                              int64_t threads)
{
    const auto latest = std::make_shared<network::sptr>(net);
    kernel::receiver_entry entry = kernel::to_entry(type);
    entry.make = [=](const kernel::knowledge&) {
        return std::make_unique<combiner_as_detector>(type, latest);
    };
    return gnuradio::make_block_sptr<released_combiner_block>(
        latest, entry, options, threads);
}

std::optional<kernel::adaptation_report> combiner::adaptation() const
{
    const auto report = search();
    return report ? std::optional(kernel::to_released(*report)) : std::nullopt;
}

} // namespace gr::cellfree
