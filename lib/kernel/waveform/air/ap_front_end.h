// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "offset_tracker.h"
#include "sync_finder.h"
#include "ap_status.h"
#include <gnuradio/cellfree/waveform/ofdm.h>

namespace gr::cellfree::kernel {

/*!
 * From one AP's samples to the coherence blocks of the users' slots, with their numbers.
 * It removes the DC offset, the frequency offset and the sample clock's error, and scales
 * the noise to 1.
 */
class CELLFREE_API ap_front_end
{
public:
    struct slot {
        uint32_t number;
        int64_t start; //!< In the stream
    };

    explicit ap_front_end(const signal_format& signal);

    //! A pointer for each of its antennas.
    void append(const cfloat* const* antennas, size_t count);
    //! The stream has lost so many samples here.
    void skip(int64_t count);
    //! None until it has more samples.
    std::optional<slot> next();
    //! [block, tau_c, antenna] of that slot.
    const std::vector<cfloat>& blocks() const { return d_blocks; }

    //! No slot that is still to come begins before this sample.
    int64_t searched() const;
    //! The offset of users whose slots it has found lately, but cannot receive.
    std::optional<double> out_of_range_hz() const;
    ap_status status() const;

private:
    bool receive(const sync_hit& hit);
    const cfloat* window(size_t antenna, const slot_layout::symbol& symbol) const;
    void follow_dc(const sync_hit& hit);
    bool read_combs(const sync_hit& hit, double frequency);
    void demodulate();
    double frequency() const { return d_offsets.turn() / d_radians_per_frequency; }
    double clock_error() const;

    const signal_format d_signal;
    const ofdm_format& d_format;
    const slot_layout& d_layout;
    const double d_radians_per_frequency; // From one comb to the other
    sync_finder d_finder;
    dc_estimate d_dc_before; // A broken slot must not spoil it.
    symbol_codec d_codec;
    ofdm_demodulator d_demodulator;
    offset_tracker d_offsets;
    std::vector<offset_tracker::reading> d_readings; // [user]
    std::vector<cfloat> d_first_comb, d_last_comb, d_slot, d_blocks;

    const sync_hit* d_hit = nullptr; // Of the slot whose samples are still coming
    int64_t d_origin = 0;            // Where that slot begins
    double d_noise = 0, d_power = 0, d_signal_power = 0;
    std::vector<double> d_user_power;
    size_t d_slots_in_lock = 0;
    std::optional<slot> d_last;
    ap_status d_counts;
};

} // namespace gr::cellfree::kernel
