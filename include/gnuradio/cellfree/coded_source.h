// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

//! How long a source waits for feedback of which nothing shows that it was lost.
constexpr double feedback_timeout_s = 10;

/*!
 * Random payloads for every user of a coded network, a slot at a time.
 *
 * Out 0: pilots then data. Out 1 (optional): the data alone. Each slot has a grant tag.
 * If the link adapts or retransmits, the "feedback" port must be connected to a
 * receiver's.
 */
class CELLFREE_API coded_source : public framed_block
{
public:
    using sptr = std::shared_ptr<coded_source>;

    //! `blocks` must make whole slots. With 0 it runs until stopped.
    static sptr make(network::sptr net,
                     uint64_t seed = 0,
                     uint64_t blocks = 0,
                     double timeout_s = feedback_timeout_s);

    //! Ends the stream at the next slot boundary, so that the flowgraph drains.
    virtual void finish() = 0;
    //! Starts again from slot 0 and a cold link. Call it between runs of the flowgraph.
    virtual void rewind() = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
