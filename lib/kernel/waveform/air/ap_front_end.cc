// SPDX-License-Identifier: GPL-3.0-or-later
#include "ap_front_end.h"

#include "kernel/math/interpolation.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/vectorised.h"
#include <gnuradio/cellfree/model/sinr.h>

#include <numeric>
#include <utility>

namespace gr::cellfree::kernel {

namespace {

constexpr size_t noise_memory = 16;
//! A noise that changes by more than this factor shows that the radio's gain has changed.
constexpr double noise_jump = 4;
//! A whole slot's combs agree at least this well, as a share of what its SNR allows.
constexpr double least_agreement = 0.7;
//! A lock is reported for so many slots after the last one.
constexpr double slots_in_memory = 8;
constexpr double range_memory_s = 2;

} // namespace

ap_front_end::ap_front_end(const signal_format& signal)
    : d_signal(signal.of_ap()),
      d_format(signal.waveform->require_beacon("an AP's front end")),
      d_layout(*signal.waveform->slot),
      d_radians_per_frequency(2 * M_PI *
                              (d_layout.combs[1].start - d_layout.combs[0].start)),
      d_finder(
          d_format, sync_kind::uplink, signal.size.users, signal.size.antennas_per_ap),
      d_dc_before(d_finder.dc),
      d_codec(d_format),
      d_demodulator(d_signal),
      d_offsets(signal.size.users),
      d_readings(signal.size.users),
      d_first_comb(d_format.fft_size),
      d_last_comb(d_format.fft_size),
      d_slot(d_layout.samples * signal.size.antennas_per_ap),
      d_blocks(signal.size.blocks_per_slot * signal.size.tau_c *
               signal.size.antennas_per_ap),
      d_user_power(signal.size.users)
{
}

void ap_front_end::append(const cfloat* const* antennas, size_t count)
{
    if (count == 0)
        return;
    const simd::flush_denormals quiet_input;
    const sample_history& stream = d_finder.stream();
    d_finder.append(antennas, count);
    d_counts.samples += count;
    double energy = 0;
    for (size_t a = 0; a < stream.antennas(); ++a) {
        const auto* parts =
            reinterpret_cast<const float*>(stream.at(a, stream.end() - count));
        simd::vectorised([&energy, parts, count] {
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (size_t i = 0; i < 2 * count; ++i)
                sum += parts[i] * parts[i];
            energy += sum;
        });
    }
    const double memory =
        std::min<double>(stream.end(), slots_in_memory * d_layout.samples);
    const double weight = energy > 0 ? std::min(count / memory, 1.0) : 1;
    d_power += weight * (energy / (count * stream.antennas()) - d_power);
}

void ap_front_end::skip(int64_t count)
{
    d_counts.broken_slots += d_hit != nullptr;
    d_hit = nullptr;
    d_finder.skip(count);
}

int64_t ap_front_end::searched() const
{
    return d_hit ? d_origin : d_finder.searched() - int64_t(d_layout.uplink);
}

std::optional<ap_front_end::slot> ap_front_end::next()
{
    while (d_hit || (d_hit = d_finder.next())) {
        d_origin = d_hit->start - d_layout.uplink;
        const int64_t end = d_origin + d_layout.combs[1].start + d_format.fft_size;
        if (d_finder.stream().end() < end - d_format.window_lead())
            return std::nullopt;
        const sync_hit& hit = *std::exchange(d_hit, nullptr);
        const bool is_whole = receive(hit);
        const double period = d_layout.samples * (1 + clock_error());
        if (d_slots_in_lock > 0)
            d_finder.expect(hit.start + period, period, frequency());
        if (is_whole) {
            d_finder.resume_at(end - d_format.window_lead());
            ++d_counts.slots;
            return d_last = slot{ hit.number, d_origin };
        }
        ++d_counts.broken_slots;
    }
    return std::nullopt;
}

bool ap_front_end::receive(const sync_hit& hit)
{
    const simd::flush_denormals quiet_input;
    if (!d_finder.was_due()) {
        d_offsets.forget();
        d_slots_in_lock = 0;
    }
    d_dc_before = d_finder.dc;
    follow_dc(hit);
    const double removed = d_slots_in_lock > 0 ? frequency() : hit.frequency;
    if (!read_combs(hit, removed)) {
        d_finder.dc = d_dc_before;
        return false;
    }
    d_counts.locks += d_slots_in_lock++ == 0;
    const bool has_jumped =
        hit.noise > noise_jump * d_noise || d_noise > noise_jump * hit.noise;
    const double weight = has_jumped ? 1 : 1.0 / std::min(d_slots_in_lock, noise_memory);
    d_noise += weight * (hit.noise - d_noise);
    d_signal_power += weight * (hit.signal - d_signal_power);
    for (size_t k = 0; k < d_user_power.size(); ++k)
        d_user_power[k] += weight * (std::abs(d_readings[k].lower + d_readings[k].upper) /
                                         (d_readings[k].count * d_user_power.size()) -
                                     d_user_power[k]);
    d_offsets.update(d_readings, removed * d_radians_per_frequency, d_noise);
    demodulate();
    return true;
}

const cfloat* ap_front_end::window(size_t antenna,
                                   const slot_layout::symbol& symbol) const
{
    return d_finder.stream().at(antenna,
                                d_origin + symbol.start - d_format.window_lead());
}

// The centre bin is empty, so little of the users' signal stays in a whole window's mean.
void ap_front_end::follow_dc(const sync_hit& hit)
{
    const double count = d_layout.symbols.size() * d_format.fft_size;
    for (size_t a = 0; a < d_signal.size.antennas(); ++a) {
        cdouble sum = 0;
        for (const slot_layout::symbol& symbol : d_layout.symbols) {
            const auto* parts = reinterpret_cast<const float*>(window(a, symbol));
            float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
            for (int64_t t = 0; t < d_format.fft_size; ++t) {
                re += parts[2 * t];
                im += parts[2 * t + 1];
            }
            sum += cdouble(re, im);
        }
        d_finder.dc.add(a, cfloat(sum / count), (hit.signal + hit.noise) / count);
    }
}

//! Returns false if the two do not agree, as when samples were lost between them.
bool ap_front_end::read_combs(const sync_hit& hit, double frequency)
{
    const size_t subcarriers = d_format.bins.size();
    for (size_t k = 0; k < d_readings.size(); ++k)
        d_readings[k] = { 0, 0, 0, hit.senders[k].frequency * d_radians_per_frequency };
    d_codec.tune(frequency);
    double first_energy = 0, last_energy = 0, agreement = 0;
    for (size_t a = 0; a < d_signal.size.antennas(); ++a) {
        const auto read = [&](const slot_layout::symbol& comb, std::vector<cfloat>& out) {
            d_codec.read(window(a, comb), d_finder.dc.values[a], comb.start, out.data());
        };
        read(d_layout.combs[0], d_first_comb);
        read(d_layout.combs[1], d_last_comb);
        for (size_t i = 0; i < subcarriers; ++i) {
            const cdouble first = d_first_comb[d_format.bins[i]],
                          last = d_last_comb[d_format.bins[i]];
            offset_tracker::reading& own = d_readings[i % d_readings.size()];
            (2 * i < subcarriers ? own.lower : own.upper) += last * std::conj(first);
            ++own.count;
            first_energy += std::norm(first);
            last_energy += std::norm(last);
        }
    }
    for (const offset_tracker::reading& own : d_readings)
        agreement += std::abs(own.lower + own.upper);
    return agreement > least_agreement * hit.signal / (hit.signal + hit.noise) *
                           (first_energy + last_energy) / 2;
}

double ap_front_end::clock_error() const
{
    const std::vector<int>& bins = d_codec.bins;
    const auto middle = bins.begin() + bins.size() / 2;
    const double half_band =
        std::accumulate(middle, bins.end(), 0.0) / (bins.end() - middle) -
        std::accumulate(bins.begin(), middle, 0.0) / (middle - bins.begin());
    return -d_offsets.tilt() * d_format.fft_size / (half_band * d_radians_per_frequency);
}

void ap_front_end::demodulate()
{
    const size_t antennas = d_signal.size.antennas(), size = d_format.fft_size;
    d_codec.tune(frequency());
    for (size_t a = 0; a < antennas; ++a)
        for (const slot_layout::symbol& symbol : d_layout.symbols) {
            cfloat* turned = d_first_comb.data();
            d_codec.turn_back(
                window(a, symbol), d_finder.dc.values[a], symbol.start, turned);
            cfloat* out = &d_slot[(symbol.start - d_format.window_lead()) * antennas + a];
            for (size_t t = 0; t < size; ++t)
                out[t * antennas] = turned[t];
        }
    d_demodulator.demodulate(d_slot.data(), d_blocks.data());

    // A slow sample clock makes each symbol a little earlier than the one before.
    const double drift = clock_error() * (size + d_format.prefix_samples) / size;
    const float scale = 1 / std::sqrt(d_noise);
    cfloat* value = d_blocks.data();
    for (int bin : d_codec.bins) {
        oscillator undo;
        undo.tune(bin * drift);
        for (size_t t = 0; t < d_signal.size.tau_c; ++t) {
            const cfloat factor = scale * undo.next();
            for (size_t a = 0; a < antennas; ++a)
                *value++ *= factor;
        }
    }
}

std::optional<double> ap_front_end::out_of_range_hz() const
{
    const double rate = d_format.sample_rate_hz();
    const auto& far = d_finder.out_of_range;
    if (!far || searched() - far->first > range_memory_s * rate ||
        (d_last && d_last->start > far->first))
        return std::nullopt;
    return far->second * rate;
}

ap_status ap_front_end::status() const
{
    const double rate = d_format.sample_rate_hz();
    ap_status now = d_counts;
    now.is_locked =
        d_last && searched() - d_last->start < slots_in_memory * d_layout.samples;
    if (d_power > 0)
        now.level_db = 10 * std::log10(d_power);
    now.out_of_range_hz = out_of_range_hz();
    now.user_snr_db.resize(d_user_power.size());
    now.user_offset_hz.resize(d_user_power.size());
    if (!now.is_locked)
        return now;
    now.snr_db = sinr_to_db(d_signal_power / d_noise);
    now.offset_hz = frequency() * rate;
    now.clock_ppm = 1e6 * clock_error();
    now.start_s = (d_last->start - double(d_last->number) * d_layout.samples) / rate;
    for (size_t k = 0; k < d_user_power.size(); ++k)
        if (const std::optional<double> turn = d_offsets.turn_of(k)) {
            now.user_snr_db[k] = sinr_to_db(d_user_power[k] / d_noise);
            now.user_offset_hz[k] = *turn / d_radians_per_frequency * rate;
        }
    return now;
}

} // namespace gr::cellfree::kernel
