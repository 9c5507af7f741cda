// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync_finder.h"
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! The beacon's slots, on a user's own clock.
struct slot_clock {
    double start;     //!< The sample at which a slot begins,
    uint32_t number;  //!< and that slot's number
    double period;    //!< In samples
    double frequency; //!< Of the beacon's carrier, in cycles per sample
};

//! Locks a user's slot timing, frequency and slot number to the beacon.
class beacon_follower
{
public:
    explicit beacon_follower(const waveform_plan& waveform);

    void append(const cfloat* samples, size_t count) { d_finder.append(&samples, count); }
    //! Takes in the beacons among the samples so far.
    void advance();

    bool is_locked() const;
    //! How often it has started to follow the beacon afresh.
    uint64_t starts() const { return d_starts; }
    const slot_clock& clock() const { return d_clock; }
    double snr() const { return d_snr; }
    const sync_finder& finder() const { return d_finder; }

private:
    void follow_timing(double start, double slots);
    void follow_frequency(const sync_hit& hit, bool is_next);

    const double d_slot_samples, d_beacon_start, d_field_samples;
    sync_finder d_finder;
    slot_clock d_clock{};
    uint64_t d_starts = 0;
    size_t d_beacons = 0, d_turns = 0; // Since the start
    double d_snr = 0, d_rough_frequency = 0;
    cdouble d_turn = 0; // The mean phasor from one beacon to the next
    cdouble d_last_gain = 0;
    int64_t d_last_start = 0;
};

} // namespace gr::cellfree::kernel
