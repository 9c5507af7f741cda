// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/channel/channel.h>

namespace gr::cellfree::kernel {

class air_link;

//! The way from the users' data to the APs' coherence blocks, a frame at a time.
class CELLFREE_API transmit_chain
{
public:
    transmit_chain(const environment& air, uint64_t seed);
    ~transmit_chain();

    /*!
     * data [block, tau_c - tau_p, user] of the frame that begins with `block` to the
     * antennas' samples [time, antenna]. Returns the number of unusable blocks.
     */
    size_t send(uint64_t block, const cfloat* data, cfloat* samples);
    /*!
     * The same, on to coherence blocks [block, tau_c, antenna]. If no AP finds an OFDM
     * burst, they are silence and `detected` is false.
     */
    size_t deliver(uint64_t block, const cfloat* data, cfloat* blocks, bool& detected);

    channel& air() { return d_channel; }

private:
    struct ofdm_stages;

    size_t add_pilots(const cfloat* data);

    const signal_format d_signal;
    channel d_channel;
    std::vector<cfloat> d_sent;          // [block, tau_c, user]
    std::unique_ptr<ofdm_stages> d_ofdm; // Null on symbols, and with a beacon
    std::unique_ptr<air_link> d_link;    // With a beacon
};

} // namespace gr::cellfree::kernel
