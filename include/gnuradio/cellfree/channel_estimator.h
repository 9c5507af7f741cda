// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * MMSE channel estimates from the pilots of each block.
 * Out 0: data samples. Out 1: channel state. Out 2 (optional): error covariances.
 */
class CELLFREE_API channel_estimator : public framed_block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    static sptr make(network::sptr net);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
