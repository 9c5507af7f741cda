// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/channel/free_radio.h"
#include "kernel/waveform/air/ap_front_end.h"
#include "kernel/waveform/air/user_modem.h"
#include <gnuradio/cellfree/channel/channel.h>

namespace gr::cellfree::kernel {

/*!
 * A beacon, the users' modems, the channel and the APs' front ends, with free-running
 * radios between them.
 *
 * The radios have a memory. They first run for some slots to lock, and do so again unless
 * each slot follows the last.
 */
class CELLFREE_API air_link
{
public:
    air_link(const environment& air, uint64_t seed);

    //! sent [block, tau_c, user] to a slot at the antennas, [sample, antenna].
    void radiate(uint64_t block, const cfloat* sent, cfloat* samples);
    //! The same, on to [block, tau_c, antenna]. Returns false if no AP has found the
    //! slot.
    bool deliver(uint64_t block, const cfloat* sent, cfloat* blocks);

private:
    struct user_side {
        free_radio receiver, transmitter;
        std::unique_ptr<user_modem> modem;
    };
    struct ap_side {
        std::vector<free_radio> receivers; //!< [antenna]
        std::unique_ptr<ap_front_end> front_end;
    };

    void start_before(uint64_t slot);
    void transmit(uint64_t frame, const cfloat* sent, cfloat* samples);
    bool receive(const cfloat* samples, cfloat* blocks);

    const environment d_air;
    const dimensions d_size;
    const ofdm_format& d_format;
    const size_t d_samples;
    const uint64_t d_seed;
    const emulated_radios d_radios;
    channel d_channel;
    sync_field d_beacon;
    std::vector<user_side> d_users;
    std::vector<ap_side> d_aps;
    std::optional<uint64_t> d_next_slot;
    uint32_t d_number = 0; // Of the slot on the air
    std::vector<cfloat> d_beacon_slot, d_radiated, d_received;
    matrix<cfloat> d_scratch; // A row for each of an AP's antennas, and at least two
};

} // namespace gr::cellfree::kernel
