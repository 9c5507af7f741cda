// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_modem.h"

#include "kernel/math/checks.h"
#include <gnuradio/cellfree/model/sinr.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

#include <utility>

namespace gr::cellfree::kernel {

namespace {

//! A probe disturbs the other users, so there are few of them.
constexpr double probe_period_s = 0.1;
constexpr size_t most_probes = 20;
constexpr int64_t max_latency_samples = 1 << 30;

} // namespace

float backoff_scale(const ofdm_format& format, double backoff_db)
{
    if (!(backoff_db >= 0 && backoff_db <= 100))
        refuse("backoff_db", backoff_db, "from 0 to 100");
    return std::pow(10, -backoff_db / 20) *
           std::sqrt(double(format.fft_size) / format.bins.size());
}

cfloat backed_off(cfloat sample, float scale)
{
    constexpr float peak = 0.99999f; // Rounding must not take it above 1.
    const float power = std::norm(sample *= scale);
    return power > peak * peak ? sample * (peak / std::sqrt(power)) : sample;
}

user_modem::user_modem(const signal_format& signal,
                       size_t user,
                       const modem_settings& settings)
    : d_signal(signal.of_user(checked_count("user", user, 0, signal.size.users - 1))),
      d_format(signal.waveform->require_beacon("a user's transmitter")),
      d_layout(*signal.waveform->slot),
      d_user(user),
      d_users(signal.size.users),
      d_settings(settings),
      d_scale(backoff_scale(d_format, settings.backoff_db)),
      d_field(d_format, sync_kind::uplink, d_users),
      d_modulator(d_signal),
      d_data(signal.size.blocks_per_slot * signal.size.data_symbols()),
      d_sent(signal.size.blocks_per_slot * signal.size.tau_c),
      d_slot(d_layout.samples),
      d_comb(d_format.bins.size()),
      d_latency(settings.latency_samples)
{
    if (d_latency)
        checked_count("latency_samples", *d_latency, 0, max_latency_samples);
    if (!settings.follows_beacon && d_latency != 0)
        throw std::invalid_argument("latency_samples needs beacon = True");
    if (settings.follows_beacon)
        d_follower.emplace(*signal.waveform);
    if (!d_latency) {
        d_probe.emplace(d_format, sync_kind::probe, d_users);
        d_echoes.emplace(d_format, sync_kind::probe, d_users, 1);
    }
    for (size_t i = user; i < d_comb.size(); i += d_users)
        d_comb[i] = std::sqrt(float(d_users)) * d_format.sync[i];
}

void user_modem::run(const cfloat* heard,
                     cfloat* out,
                     size_t count,
                     const supplier& supply)
{
    const int64_t hop = d_format.fft_size;
    for (size_t done = 0, part; done < count; done += part, d_now += part) {
        if (d_now % hop == 0)
            plan(supply);
        part = std::min<size_t>(count - done, hop - d_now % hop);
        put_out(out + done, part);
        const cfloat* fresh = d_follower ? heard + done : nullptr;
        if (d_follower)
            d_follower->append(fresh, part);
        if (d_echoes && !d_latency)
            d_echoes->append(&fresh, part);
    }
}

void user_modem::plan(const supplier& supply)
{
    slot_clock clock{ 0, 0, double(d_layout.samples), 0 };
    if (d_follower) {
        d_follower->advance();
        if (!d_latency)
            measure_latency();
        if (!d_follower->is_locked())
            return;
        if (std::exchange(d_lock, d_follower->starts()) != d_lock) {
            ++d_locks;
            d_slots_in_lock = d_probes = 0;
            d_latency = d_settings.latency_samples; // Lost samples change the loop too.
        }
        clock = d_follower->clock();
    }
    if (!d_latency || d_now < d_end)
        return;
    const double rate = d_layout.samples / clock.period;
    const double origin = clock.start + d_layout.uplink / rate - *d_latency;
    const int64_t slots = std::ceil((d_now - origin) / clock.period);
    const double first = origin + slots * clock.period;
    if (first > d_now + d_format.fft_size + 2 * interpolation_reach)
        return;
    const uint32_t number = clock.number + slots;
    supply(
        number, d_slots_in_lock++ * d_signal.waveform->frame_s() < idle_s, d_data.data());
    make_burst(number);
    d_carrier.tune(clock.frequency);
    play(first, rate, d_layout.samples - d_format.guard_samples - d_layout.uplink);
    ++d_slots;
}

// A probe carries the number of its first sample, and the radio hears its own leakage.
void user_modem::measure_latency()
{
    if (const int64_t unheard = d_now - d_echoes->stream().end())
        d_echoes->skip(unheard);
    while (const sync_hit* hit = d_echoes->next())
        if (const int64_t latency = uint32_t(hit->start - hit->number);
            latency <= max_latency_samples &&
            2 * hit->senders[d_user].power > hit->signal)
            d_latency = latency;
    if (d_latency || !d_follower->is_locked() || d_probes == most_probes ||
        d_now < std::max<double>(d_next_probe, d_end))
        return;
    const int64_t first = d_now + interpolation_reach;
    std::fill(d_slot.begin(), d_slot.end(), 0);
    d_probe->write(d_user, first, &d_slot[d_layout.uplink]);
    d_carrier.tune(0);
    play(first, 1, d_format.sync_field_samples());
    // Each probe falls on another part of the slot.
    d_next_probe = d_now + probe_period_s * d_format.sample_rate_hz() +
                   ++d_probes * d_format.sync_field_samples();
}

void user_modem::make_burst(uint32_t number)
{
    const dimensions& size = d_signal.size;
    for (size_t block = 0; block < size.blocks_per_slot; ++block)
        insert_pilots(*d_signal.pilots,
                      &d_data[block * size.data_symbols()],
                      &d_sent[block * size.tau_c]);
    d_modulator.modulate(d_sent.data(), d_slot.data());
    d_field.write(d_user, number, &d_slot[d_layout.uplink]);
    for (const slot_layout::symbol& comb : d_layout.combs)
        d_field.codec.write(d_comb.data(), comb.prefix, &d_slot[comb.start]);
}

void user_modem::play(double first, double rate, size_t samples)
{
    d_first = first;
    d_rate = rate;
    d_end = first + (samples + interpolation_reach) / rate;
}

std::pair<int64_t, int64_t> user_modem::burst() const
{
    return { std::floor(d_first - interpolation_reach / d_rate) + 1, std::ceil(d_end) };
}

void user_modem::put_out(cfloat* out, size_t count)
{
    for (int64_t n = d_now; n < d_now + int64_t(count); ++n) {
        const double time = (n - d_first) * d_rate;
        const cfloat carrier = d_carrier.next();
        *out++ =
            n < d_end && time > -interpolation_reach
                ? backed_off(carrier * interpolate(d_slot.data(), d_layout.uplink + time),
                             d_scale)
                : 0;
    }
}

modem_status user_modem::status() const
{
    modem_status now;
    now.slots = d_slots;
    now.locks = d_locks;
    now.latency_samples = d_latency;
    now.hears_beacon = d_follower && d_follower->is_locked();
    now.is_sending = !d_follower || (now.hears_beacon && d_latency);
    now.has_no_echo = !d_latency && d_probes == most_probes && d_now >= d_next_probe;
    if (now.hears_beacon) {
        now.snr_db = sinr_to_db(d_follower->snr());
        now.offset_hz = d_follower->clock().frequency * d_format.sample_rate_hz();
        now.clock_ppm = 1e6 * (d_follower->clock().period / d_layout.samples - 1);
    } else if (d_follower && d_follower->finder().out_of_range) {
        now.out_of_range_hz =
            d_follower->finder().out_of_range->second * d_format.sample_rate_hz();
    }
    return now;
}

} // namespace gr::cellfree::kernel
