// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/link_meter.h>

#include "kernel/link/coded/link_adapter.h"
#include "meter_base.h"
#include <gnuradio/cellfree/detection/link_count.h>

#include <utility>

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

std::optional<figures> if_any(figures result)
{
    return result.blocks > 0 ? std::optional(std::move(result)) : std::nullopt;
}

pmt::pmt_t to_pmt(figures mean)
{
    for (double& sinr : mean.sinr)
        sinr = kernel::sinr_to_db(sinr);
    pmt::pmt_t dict = with(pmt::make_dict(), "sum_se", pmt::from_double(mean.sum_se));
    dict = with(dict, "user_se", pmt::init_f64vector(mean.user_se.size(), mean.user_se));
    return with(dict, "sinr_db", pmt::init_f64vector(mean.sinr.size(), mean.sinr));
}

//! Implements `Interface`, which is link_meter or predicted_meter.
template <class Interface>
class link_meter_impl final : public meter_base<Interface>
{
    static constexpr bool blind = std::is_same_v<Interface, predicted_meter>;
    using meter_base<Interface>::d_size;
    using meter_base<Interface>::record;

public:
    link_meter_impl(const network::sptr& net,
                    const kernel::dimensions& size,
                    std::optional<uint64_t> seed,
                    size_t shown_kind,
                    int64_t report_blocks)
        : meter_base<Interface>(
              blind ? "predicted_meter" : "link_meter",
              net,
              seed,
              report_blocks,
              { { ports::predicted(size), ports::ideal(size), ports::selection(size) },
                shown_kind },
              { { ports::sinr(size), ports::per_block() }, 0 },
              blind),
          d_shown_kind(shown_kind),
          d_meter(size),
          d_measured(size.users)
    {
        for (const auto& kind : kinds)
            d_tallies.emplace_back(size, kind);
        if (net->coding() && net->coding()->adapts())
            d_warm_up_blocks = kernel::warm_up_slots * size.blocks_per_slot;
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

    std::optional<double> aps_selected() const override
    {
        std::lock_guard lock(d_figures_lock);
        if (d_selections == 0)
            return std::nullopt;
        return double(d_selected_links) / d_selections;
    }

    void reset() override
    {
        std::lock_guard lock(d_figures_lock);
        for (auto& tally : d_tallies)
            tally.reset();
        d_selections = d_selected_links = 0;
    }

private:
    void meter(const gr_complex* symbols,
               const gr_complex* sent,
               bool comparable,
               const void* const* further,
               job& block) override
    {
        block.drop_tags(cost_tag_key());
        block.drop_tags(report_tag_key());
        // The averages then cover the same slots as the goodput.
        const bool is_warming_up = block.number < d_warm_up_blocks;
        if (std::exchange(d_was_warming_up, is_warming_up) && !is_warming_up)
            reset();
        bool usable = blind || d_meter.measure(symbols, sent, d_measured.data());
        {
            std::lock_guard lock(d_figures_lock);
            if (d_meter.can_measure() && comparable)
                d_tallies[measured].add(d_measured.data());
            else
                d_tallies[measured].skip();
            usable &= add_combiner_figures(further);
            write(d_tallies[d_shown_kind].latest(), block.out);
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
        if (const auto* selected = static_cast<const uint8_t*>(in[2])) {
            const size_t links = d_size.users * d_size.links();
            d_selected_links += kernel::count_links(selected, links);
            d_selections += d_size.users;
        }
        return usable;
    }

    static void write(const figures& block, const std::vector<void*>& out)
    {
        if (auto* sinr_db = static_cast<float*>(out[0]))
            for (double sinr : block.sinr)
                *sinr_db++ = block.blocks > 0 ? kernel::sinr_to_db(sinr) : 0;
        if (auto* sum_se = static_cast<float*>(out[1]))
            *sum_se = block.sum_se;
    }

    pmt::pmt_t averages() const override
    {
        pmt::pmt_t message = pmt::make_dict();
        for (const auto& kind : kinds)
            if (const auto mean = average(kind))
                message = with(message, kind, to_pmt(*mean));
        if (const auto aps = aps_selected())
            message = with(message, "aps_selected", pmt::from_double(*aps));
        return message;
    }

    const size_t d_shown_kind;
    kernel::sinr_meter d_meter;
    std::vector<float> d_measured;
    uint64_t d_warm_up_blocks = 0; // Of link adaptation
    bool d_was_warming_up = false;

    mutable std::mutex d_figures_lock;
    std::vector<kernel::tally> d_tallies;
    uint64_t d_selections = 0;
    uint64_t d_selected_links = 0;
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
