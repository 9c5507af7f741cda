// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"

namespace gr::cellfree::kernel {
namespace {

//! w_k = v_k
class matched_filter final : public linear_combiner
{
public:
    using linear_combiner::linear_combiner;

private:
    outcome make_weights(const block_channel& channel,
                         const combiner_settings&,
                         matrix<cdouble>& w) override
    {
        std::copy_n(channel.v.data, w.rows * w.stride, w.data);
        return {};
    }
};

} // namespace

std::unique_ptr<combiner> make_matched_filter(const network& net)
{
    return std::make_unique<matched_filter>(net);
}

} // namespace gr::cellfree::kernel
