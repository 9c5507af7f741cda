// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon_follower.h"

namespace gr::cellfree::kernel {

namespace {

constexpr size_t beacons_to_lock = 8;
//! It goes on sending while so few beacons in a row are missing.
constexpr size_t holdover_slots = 4;
//! In beacons. The exact frequency has the shortest memory, to follow a drift.
constexpr size_t timing_memory = 64, rough_memory = 64, turn_memory = 16;
//! Unless the beacon's phase turns this steadily, it says nothing of the frequency.
constexpr double least_steadiness = 0.9;

} // namespace

beacon_follower::beacon_follower(const waveform_plan& waveform)
    : d_slot_samples(waveform.slot->samples),
      d_beacon_start(waveform.slot->beacon),
      d_field_samples(waveform.ofdm->sync_field_samples()),
      d_finder(*waveform.ofdm, sync_kind::beacon, 1, 1)
{
}

bool beacon_follower::is_locked() const
{
    return d_beacons >= beacons_to_lock && d_finder.misses() <= holdover_slots;
}

void beacon_follower::advance()
{
    while (const sync_hit* hit = d_finder.next()) {
        const double start = hit->start + hit->lateness - d_beacon_start;
        const uint32_t slots = hit->number - d_clock.number;
        if (!d_finder.was_due() || slots > holdover_slots + 1) {
            ++d_starts;
            d_beacons = d_turns = 0;
        }
        if (++d_beacons == 1)
            d_clock = { start, 0, d_slot_samples, 0 };
        else
            follow_timing(start, slots);
        follow_frequency(*hit, d_beacons > 1 && slots == 1);
        d_clock.number = hit->number;
        d_snr += (hit->signal / hit->noise - d_snr) / std::min(d_beacons, turn_memory);
        d_finder.dc.add(0,
                        d_finder.mean_of_field(0, hit->start),
                        (hit->signal + hit->noise) / d_field_samples);
        d_finder.expect(d_clock.start + d_clock.period + d_beacon_start,
                        d_clock.period,
                        d_clock.frequency);
    }
}

// A straight line through the recent starts, by recursive least squares.
void beacon_follower::follow_timing(double start, double slots)
{
    const double n = std::min(d_beacons, timing_memory);
    d_clock.start += slots * d_clock.period;
    const double error = start - d_clock.start;
    d_clock.start += error * 2 * (2 * n - 1) / (n * (n + 1));
    d_clock.period += error * 6 / (n * (n + 1) * slots);
}

// One field gives the frequency roughly. The turn from field to field gives it exactly,
// but only up to whole cycles per slot.
void beacon_follower::follow_frequency(const sync_hit& hit, bool is_next)
{
    d_rough_frequency +=
        (hit.frequency - d_rough_frequency) / std::min(d_beacons, rough_memory);
    const auto turn_in = [this](double samples) {
        return std::polar(1.0, 2 * M_PI * d_rough_frequency * samples);
    };
    if (const cdouble turn = hit.gain * std::conj(d_last_gain); is_next && turn != 0.0)
        d_turn += (turn / std::abs(turn) *
                       turn_in(d_slot_samples - (hit.start - d_last_start)) -
                   d_turn) /
                  double(std::min(++d_turns, turn_memory));
    d_last_gain = hit.gain;
    d_last_start = hit.start;
    d_clock.frequency = d_rough_frequency;
    if (2 * d_turns >= beacons_to_lock && std::abs(d_turn) > least_steadiness)
        d_clock.frequency +=
            std::arg(d_turn * turn_in(-d_slot_samples)) / (2 * M_PI * d_slot_samples);
}

} // namespace gr::cellfree::kernel
