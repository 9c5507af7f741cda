// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * One user's bit LLRs for gr-fec: positive for 1, the most significant bit first.
 * In 0: a combiner's symbols. In 1: their error variances. Each block gives as many LLRs
 * as its modulation has bits.
 */
class CELLFREE_API llr_demapper : public framed_block
{
public:
    using sptr = std::shared_ptr<llr_demapper>;

    static sptr make(network::sptr net, int64_t user);
    //! Each LLR is multiplied by `scale`, since decoders differ in what they expect.
    static sptr make(network::sptr net, int64_t user, double scale);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
