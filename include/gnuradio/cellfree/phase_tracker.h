// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * Turns back each user's phase as it drifts after the pilots; with OFDM, over a whole
 * slot. In 0: a combiner's symbols. In 1: its predicted SINR. Out: the corrected symbols.
 */
class CELLFREE_API phase_tracker : public framed_block
{
public:
    using sptr = std::shared_ptr<phase_tracker>;
    static sptr make(network::sptr net, int64_t threads = 1);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
