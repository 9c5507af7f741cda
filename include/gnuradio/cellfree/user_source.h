// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * Random symbols for every user.
 * Out 0: pilots then data. Out 1 (optional): the data alone.
 */
class CELLFREE_API user_source : public framed_block
{
public:
    using sptr = std::shared_ptr<user_source>;

    //! With blocks = 0 it runs until stopped.
    static sptr make(network::sptr net, uint64_t seed = 0, uint64_t blocks = 0);

    //! Ends the stream at the next block boundary, so that the flowgraph drains.
    virtual void finish() = 0;
    //! Starts again from block 0, for another run of the flowgraph.
    virtual void rewind() = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
