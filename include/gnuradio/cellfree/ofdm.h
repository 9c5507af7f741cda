// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The time-domain link. Each block needs a network with an OFDM format, and works on
// slots.

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

//! From the users' coherence blocks to their time samples, K wide.
class CELLFREE_API ofdm_modulator : public framed_block
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;
    static sptr make(network::sptr net);

protected:
    using framed_block::framed_block;
};

//! Multipath, the network's impairments and unit noise: time samples, from K to A wide.
class CELLFREE_API multipath_emulator : public framed_block
{
public:
    using sptr = std::shared_ptr<multipath_emulator>;
    static sptr make(network::sptr net, uint64_t seed = 0, int64_t threads = 1);

protected:
    using framed_block::framed_block;
};

/*!
 * From a stream of time samples to one aligned slot per burst, both A wide.
 *
 * If the stream has block tags, each slot takes its number from them, and one whose burst
 * is not found comes out as silence. Otherwise the bursts count from 0.
 */
class CELLFREE_API burst_detector : public gr::block
{
public:
    using sptr = std::shared_ptr<burst_detector>;
    static sptr make(network::sptr net);

    //! "bursts", "undetected_blocks", and "partial_blocks" for a burst that was cut
    //! short.
    virtual std::map<std::string, uint64_t> counts() const = 0;
    //! Why this block ended the flowgraph; empty if it did not.
    virtual std::string error() const = 0;

protected:
    using block::block;
};

//! From aligned slots to coherence blocks, both A wide.
class CELLFREE_API ofdm_demodulator : public framed_block
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;
    static sptr make(network::sptr net, int64_t threads = 1);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
