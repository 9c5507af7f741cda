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
    return receiver_entry{
        "mf", "MF", "The matched filter, on all APs.", in_both_precisions<matched_filter>
    }
        .also_sparse();
}

receiver_entry mr_receiver()
{
    return receiver_entry{
        "mr",
        "MR",
        "Maximum ratio, the textbook's name for mf. It can also keep to the clusters.",
        in_both_precisions<matched_filter>,
        { { &options::select } }
    }.also_sparse();
}

receiver_entry uc_receiver()
{
    return receiver_entry{
        "uc",
        "UC",
        "User-centric: the matched filter on the APs that JAPSIC would select.",
        in_both_precisions<matched_filter>,
        { { &options::mu, &options::theta, &options::select } }
    }.also_sparse();
}

receiver_entry full_cancellation_receiver()
{
    return receiver_entry{
        "f-ic",
        "F-IC (a bound)",
        "The paper's full interference cancellation. It gives only the ideal SINR "
        "of all APs, and its symbols are those of mf.",
        in_both_precisions<matched_filter>,
        {},
        receiver_class::bound
    }
        .also_sparse();
}

} // namespace gr::cellfree::kernel
