// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"
#include "receivers.h"

namespace gr::cellfree::kernel {
namespace {

//! w_k = v_k
template <class T>
struct matched_filter final : linear_rule<T> {
    explicit matched_filter(const network::sptr&) {}

    bool weigh(linear_block<T>& block, const combiner_settings&) override
    {
        block.use_weights(block.v());
        return true;
    }
};

} // namespace

std::unique_ptr<combiner> make_matched_filter(const network::sptr& net)
{
    return make_linear_combiner<matched_filter>(net);
}

} // namespace gr::cellfree::kernel
