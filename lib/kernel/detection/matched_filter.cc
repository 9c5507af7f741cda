// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/japsic/selection.h"
#include "kernel/detection/linear/linear_detector.h"

namespace gr::cellfree::kernel {

namespace {

//! w_k = v_k
template <class T>
struct matched_filter final : linear_rule<T> {
    explicit matched_filter(const knowledge&) {}

    bool weigh(linear_block<T>& block, const settings&) override
    {
        block.use_weights(block.v());
        return true;
    }
};

} // namespace

receiver_entry mf_receiver()
{
    return {
        "mf", "MF", "The matched filter, on all APs.", in_both_precisions<matched_filter>
    };
}

receiver_entry mr_receiver()
{
    return {
        "mr",
        "MR",
        "Maximum ratio, the textbook's name for mf. It can also keep to the clusters.",
        in_both_precisions<matched_filter>,
        { { &options::select } }
    };
}

receiver_entry uc_receiver()
{
    return { "uc",
             "UC",
             "User-centric: the matched filter on the APs that JAPSIC would select.",
             in_both_precisions<matched_filter>,
             { { &options::mu, &options::theta, &options::select } } };
}

receiver_entry full_cancellation_receiver()
{
    return { "f-ic",
             "F-IC (a bound)",
             "The paper's full interference cancellation. It gives only the ideal SINR "
             "of all APs, and its symbols are those of mf.",
             in_both_precisions<matched_filter>,
             {},
             receiver_class::bound };
}

} // namespace gr::cellfree::kernel
