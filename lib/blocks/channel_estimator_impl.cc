// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_estimator.h>
#include <gnuradio/cellfree/kernel/estimator.h>

#include "kernel/options.h"
#include "ports.h"

namespace gr::cellfree {
namespace {

class channel_estimator_impl final : public channel_estimator
{
public:
    channel_estimator_impl(const network::sptr& net,
                           const kernel::dimensions& size,
                           int64_t refine)
        : channel_estimator(
              "channel_estimator",
              net,
              { { ports::received(size) }, 1 },
              { { ports::samples(size), ports::state(size), ports::covariance(size) },
                1 }),
          d_estimator(net),
          d_unused_state(size.state_rows() * size.antennas()),
          d_mixing(size.users)
    {
        set_refine(refine);
        accept_control([this](const kernel::option_map& change) {
            for (const auto& entry : change)
                if (entry.first != "refine")
                    kernel::refuse("key", kernel::quoted(entry.first), "refine");
            for (const auto& [key, value] : change)
                d_refine = kernel::option{ key, value }.count(0, kernel::max_refine);
        });
    }

    void set_refine(int64_t refine) override
    {
        d_refine = kernel::checked_count("refine", refine, 0, kernel::max_refine);
    }

    size_t refine() const override { return d_refine; }

private:
    void network_changed() override { d_estimator.emplace(shared_network()); }

    void process(uint64_t, const inputs& in, const outputs& out) override
    {
        const auto* received = static_cast<const gr_complex*>(in[0]);
        auto* samples = static_cast<gr_complex*>(out[0]);
        auto* state = out[1] ? static_cast<gr_complex*>(out[1]) : d_unused_state.data();
        const size_t count = d_size.data_symbols() * d_size.antennas();

        const size_t refine = d_refine;
        const auto status = d_estimator->estimate(
            received,
            refine,
            { state, static_cast<gr_complex*>(out[2]), d_mixing.data() });

        if (status == kernel::event::bad)
            std::fill_n(samples, count, gr_complex(0));
        else
            std::copy_n(received + d_size.tau_p * d_size.antennas(), count, samples);
        if (status)
            record(*status);
        else if (refine > 0 && out[1])
            add_item_tag(1,
                         nitems_written(1),
                         mixing_tag_key(),
                         pmt::init_f32vector(d_size.users, d_mixing));
    }

    std::optional<kernel::estimator> d_estimator;
    std::vector<gr_complex> d_unused_state;
    std::vector<float> d_mixing;
    std::atomic<size_t> d_refine;
};

} // namespace

channel_estimator::sptr channel_estimator::make(network::sptr net, int64_t refine)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(
        net, ports::size_of(net), refine);
}

} // namespace gr::cellfree
