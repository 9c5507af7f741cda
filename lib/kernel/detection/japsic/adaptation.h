// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/detection/combiner.h>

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
    using trial = std::function<const float*(const combiner_settings&)>;

    explicit adapter(const network& net);

    bool search_is_due(const combiner_settings& goal) const;
    //! Sets choice() for this block, whose estimates are [user, antenna].
    void
    choose(const combiner_settings& goal, const cfloat* estimate, const trial& predict);
    //! Takes in what that choice gave.
    void observe(const combiner_output& out);
    const combiner_settings& choice() const { return d_choice; }
    void stop() { d_blocks = 0; }

    const adaptation_report* report() const { return d_blocks ? &d_report : nullptr; }

private:
    void search(const cfloat* estimate, const trial& predict);
    combiner_settings candidate(size_t aps_per_user, size_t stages) const;
    double rate_of(const float* sinr) const;

    dimensions d_size;
    std::vector<double> d_power_mw;
    std::vector<float> d_strength; // [user, ap]: what theta is compared with
    combiner_settings d_goal, d_choice;
    adaptation_report d_report;

    uint64_t d_blocks = 0;
    double d_total_cost = 0, d_total_search_cost = 0;
    // Since the last search:
    uint64_t d_window_blocks = 0;
    double d_window_rate = 0;
};

} // namespace gr::cellfree::kernel
