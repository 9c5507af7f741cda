// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/link_meter.h>

#include "link_meter_base.h"

namespace gr::cellfree {
namespace {

using kernel::figures;

enum kind_index : size_t { measured, predicted, ideal };
const std::vector<std::string> kinds{ "measured", "predicted", "ideal" };

size_t find_kind(const std::string& kind)
{
    const auto found = std::find(kinds.begin(), kinds.end(), kind);
    if (found == kinds.end())
        kernel::refuse("kind", kernel::quoted(kind), "one of " + kernel::joined(kinds));
    return found - kinds.begin();
}

//! Implements `Interface`, which is link_meter or predicted_meter.
template <class Interface>
class link_meter_impl final : public link_meter_base<Interface>
{
    static constexpr bool blind = std::is_same_v<Interface, predicted_meter>;
    using base = link_meter_base<Interface>;
    using base::d_figures_lock;
    using base::if_any;
    using base::record;

public:
    link_meter_impl(const network::sptr& net,
                    const kernel::dimensions& size,
                    std::optional<uint64_t> seed,
                    size_t shown_kind,
                    int64_t report_blocks)
        : base(blind ? "predicted_meter" : "link_meter",
               net,
               seed,
               report_blocks,
               { { ports::predicted(size), ports::ideal(size), ports::selection(size) },
                 shown_kind },
               kinds,
               blind),
          d_shown_kind(shown_kind),
          d_meter(size),
          d_measured(size.users)
    {
        for (const auto& kind : kinds)
            d_tallies.emplace_back(size, kind);
    }

    std::optional<figures> average(const std::string& kind) const override
    {
        std::lock_guard lock(d_figures_lock);
        return if_any(d_tallies[find_kind(kind)].average());
    }

    std::optional<figures> latest(const std::string& kind) const override
    {
        std::lock_guard lock(d_figures_lock);
        return if_any(d_tallies[find_kind(kind)].latest());
    }

private:
    void reset_figures() override
    {
        for (auto& tally : d_tallies)
            tally.reset();
    }

    void meter(const gr_complex* symbols,
               const gr_complex* sent,
               bool comparable,
               const void* const* further,
               job& block) override
    {
        this->begin(block, further[2]);
        bool usable = blind || d_meter.measure(symbols, sent, d_measured.data());
        {
            std::lock_guard lock(d_figures_lock);
            if (d_meter.can_measure() && comparable)
                d_tallies[measured].add(d_measured.data());
            else
                d_tallies[measured].skip();
            usable &= add_combiner_figures(further);
            this->write(d_tallies[d_shown_kind].latest(), block.out);
        }
        record(kernel::event::bad, !usable);
        if (usable && comparable)
            record(kernel::event::degraded,
                   d_meter.falls_short(d_measured.data(),
                                       static_cast<const float*>(further[0])));
        record(kernel::event::unmeasured, !blind && !d_meter.can_measure());
    }

    bool add_combiner_figures(const void* const* in)
    {
        bool usable = true;
        for (size_t kind : { predicted, ideal })
            if (const void* sinr = in[kind - predicted])
                usable &= d_tallies[kind].add(static_cast<const float*>(sinr));
        return usable;
    }

    const size_t d_shown_kind;
    kernel::sinr_meter d_meter;
    std::vector<float> d_measured;
    std::vector<kernel::tally> d_tallies;
};

} // namespace

link_meter::sptr link_meter::make(network::sptr net,
                                  std::optional<uint64_t> seed,
                                  const std::string& kind,
                                  int64_t report_blocks)
{
    return gnuradio::make_block_sptr<link_meter_impl<link_meter>>(
        net, ports::size_of(net), seed, find_kind(kind), report_blocks);
}

predicted_meter::sptr predicted_meter::make(network::sptr net, int64_t report_blocks)
{
    return gnuradio::make_block_sptr<link_meter_impl<predicted_meter>>(
        net, ports::size_of(net), std::nullopt, predicted, report_blocks);
}

} // namespace gr::cellfree
