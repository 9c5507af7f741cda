// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/coded/link_adapter.h"
#include "meter_base.h"
#include <gnuradio/cellfree/detection/link_count.h>
#include <gnuradio/cellfree/link_meter.h>

#include <utility>

namespace gr::cellfree {

//! What the meters of SINR share: the warm-up, the selection, the outputs and the report.
template <class Interface>
class link_meter_base : public meter_base<Interface>
{
public:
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
        reset_figures();
        d_selections = d_selected_links = 0;
    }

protected:
    link_meter_base(const std::string& name,
                    const network::sptr& net,
                    std::optional<uint64_t> seed,
                    int64_t report_blocks,
                    const port_list& further,
                    const std::vector<std::string>& kinds,
                    bool blind = false)
        : meter_base<Interface>(name,
                                net,
                                seed,
                                report_blocks,
                                further,
                                { { ports::sinr(net->size()), ports::per_block() }, 0 },
                                blind),
          d_kinds(kinds)
    {
        if (net->coding() && net->coding()->adapts())
            d_warm_up_blocks = kernel::warm_up_slots * net->size().blocks_per_slot;
    }

    static std::optional<kernel::figures> if_any(kernel::figures result)
    {
        return result.blocks > 0 ? std::optional(std::move(result)) : std::nullopt;
    }

    static void write(const kernel::figures& block, const std::vector<void*>& out)
    {
        if (auto* sinr_db = static_cast<float*>(out[0]))
            for (double sinr : block.sinr)
                *sinr_db++ = block.blocks > 0 ? kernel::sinr_to_db(sinr) : 0;
        if (auto* sum_se = static_cast<float*>(out[1]))
            *sum_se = block.sum_se;
    }

    //! Before each block's figures. `selected` may be null.
    void begin(job& block, const void* selected)
    {
        block.drop_tags(cost_tag_key());
        block.drop_tags(report_tag_key());
        // The averages then cover the same slots as the goodput.
        const bool is_warming_up = block.number < d_warm_up_blocks;
        if (std::exchange(d_was_warming_up, is_warming_up) && !is_warming_up)
            reset();
        if (!selected)
            return;
        const kernel::dimensions& size = this->d_size;
        std::lock_guard lock(d_figures_lock);
        d_selected_links += kernel::count_links(static_cast<const uint8_t*>(selected),
                                                size.users * size.links());
        d_selections += size.users;
    }

    //! It is called under the lock.
    virtual void reset_figures() = 0;

    pmt::pmt_t averages() const override
    {
        pmt::pmt_t message = pmt::make_dict();
        for (const auto& kind : d_kinds)
            if (const auto mean = this->average(kind))
                message = with(message, kind, to_pmt(*mean));
        if (const auto aps = aps_selected())
            message = with(message, "aps_selected", pmt::from_double(*aps));
        return message;
    }

    mutable std::mutex d_figures_lock;

private:
    static pmt::pmt_t to_pmt(kernel::figures mean)
    {
        for (double& sinr : mean.sinr)
            sinr = kernel::sinr_to_db(sinr);
        const size_t users = mean.sinr.size();
        pmt::pmt_t dict = with(pmt::make_dict(), "sum_se", pmt::from_double(mean.sum_se));
        dict = with(dict, "user_se", pmt::init_f64vector(users, mean.user_se));
        return with(dict, "sinr_db", pmt::init_f64vector(users, mean.sinr));
    }

    const std::vector<std::string> d_kinds;
    uint64_t d_warm_up_blocks = 0; // Of link adaptation
    bool d_was_warming_up = false;
    uint64_t d_selections = 0, d_selected_links = 0;
};

} // namespace gr::cellfree
