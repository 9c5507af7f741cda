// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Stand-ins for radios that share no clock. Each needs a network with a beacon.

#include <gnuradio/cellfree/channel/radio_faults.h>
#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

//! One chain of a free-running radio, between its scalar samples and those of the air.
class CELLFREE_API emulated_radio : public gr::block
{
public:
    using sptr = std::shared_ptr<emulated_radio>;

    static sptr
    make(network::sptr net, bool transmits, const kernel::radio_faults& faults = {});

protected:
    using block::block;
};

/*!
 * From the users' coherence blocks, K wide, to the APs', A wide. Between them are the
 * beacon, the users' transmitters, the network's radios, the channel and the front ends.
 */
class CELLFREE_API air_emulator : public framed_block
{
public:
    using sptr = std::shared_ptr<air_emulator>;

    static sptr make(network::sptr net, uint64_t seed = 0);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
