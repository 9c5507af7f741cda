// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/detector.h"

namespace gr::cellfree::kernel {

/*!
 * Finds the cheapest selection and number of stages whose predicted SINR meets a goal.
 *
 * The goal is on the rate: the mean over users of log2(1 + SINR). A search runs on the
 * first block and then every so often; its choice holds in between.
 */
class adapter
{
public:
    //! Gives the predicted SINRs [user] that some settings have on the current block.
    using trial = std::function<const float*(const settings&)>;

    explicit adapter(const pilot_plan& pilots);

    bool search_is_due(const settings& goal) const;
    //! Sets choice() for this block, whose estimates are [user, antenna].
    void choose(const settings& goal, view<const cfloat> estimate, const trial& predict);
    //! Takes in what that choice gave.
    void observe(const detector_figures& out);
    const settings& choice() const { return d_choice; }
    void stop() { d_blocks = 0; }

    const search_report* report() const { return d_blocks ? &d_report : nullptr; }

private:
    void search(view<const cfloat> estimate, const trial& predict);
    settings candidate(size_t aps_per_user, size_t stages) const;
    double rate_of(const float* sinr) const;

    dimensions d_size;
    std::vector<double> d_power_mw;
    std::vector<float> d_strength; // [user, ap]: what theta is compared with
    settings d_goal, d_choice;
    search_report d_report;

    uint64_t d_blocks = 0;
    double d_total_cost = 0, d_total_search_cost = 0;
    // Since the last search:
    uint64_t d_window_blocks = 0;
    double d_window_rate = 0;
};

} // namespace gr::cellfree::kernel
