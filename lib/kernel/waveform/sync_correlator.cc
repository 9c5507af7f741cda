// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_correlator.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/pairs.h"

#include <numeric>

namespace gr::cellfree::kernel {

namespace {

constexpr double false_alarms = 1e-9;
//! In a window with less of the energy than this, the transforms' rounding would show.
constexpr double least_share = 1e-8;
//! Per sample. An antenna with more, or with NaN, is left out.
constexpr double most_energy = 1e30;

size_t slack_of(const waveform_plan& waveform)
{
    const ofdm_format& format = *waveform.ofdm;
    return waveform.slot->sync.size() > 1
               ? std::min(format.window_lead(), format.fft_size / 8)
               : 0;
}

} // namespace

sync_correlator::sync_correlator(const waveform_plan& waveform)
    : d_size(waveform.ofdm->fft_size),
      d_antennas_per_ap(waveform.size.antennas_per_ap),
      d_slack(slack_of(waveform)),
      d_forward(2 * d_size, waveform.size.antennas(), true),
      d_backward(2 * d_size, waveform.size.antennas(), false),
      d_filter(2 * d_size),
      d_spectrum(2 * d_size, waveform.size.antennas()),
      d_energy(2 * d_size + 1, d_spectrum.cols),
      d_by_antenna(d_size, d_spectrum.cols),
      d_match(waveform.size.aps, times()),
      d_best(d_size),
      d_presence(times())
{
    const ofdm_format& format = *waveform.ofdm;
    for (const auto& symbol : waveform.slot->sync)
        d_offsets.push_back(symbol.start - format.guard_samples - d_slack);

    // For a Gaussian signal on M bins, -(M - 1) ln(1 - match) is a unit exponential. An
    // AP's antennas may all see one interferer, so they do not count as independent.
    const double bins = format.bins.size(), repeats = d_offsets.size();
    const double tries = waveform.size.aps * (2 * d_slack + 1);
    d_threshold =
        -std::expm1((std::log(false_alarms) / repeats - std::log(tries)) / (bins - 1));

    for (size_t subcarrier = 0; subcarrier < format.bins.size(); ++subcarrier)
        d_filter[format.bins[subcarrier]] = format.sync[subcarrier];
    fft(d_size, false)(dense(d_filter.data(), 1, d_size));
    fft(2 * d_size, true)(dense(d_filter.data(), 1, 2 * d_size));
    for (cfloat& value : d_filter)
        value = std::conj(value) / float(2 * d_size * std::sqrt(bins * d_size));
}

void sync_correlator::run(const cfloat* samples)
{
    const size_t antennas = d_spectrum.cols, n = d_antennas_per_ap, count = times();
    const float share = 1.0f / d_offsets.size();
    d_match.set_zero();
    std::fill(d_presence.begin(), d_presence.end(), 1.0f);
    for (size_t offset : d_offsets) {
        match_antennas(dense(samples + offset * antennas, 2 * d_size, antennas));
        for (size_t t = 0; t < d_size; ++t) {
            float *by_ap = d_by_antenna[t], best = 0;
            for (size_t ap = 0; n > 1 && ap < d_match.rows; ++ap)
                by_ap[ap] =
                    std::accumulate(by_ap + ap * n, by_ap + (ap + 1) * n, 0.0f) / n;
#pragma omp simd reduction(max : best)
            for (size_t ap = 0; ap < d_match.rows; ++ap)
                best = by_ap[ap] > best ? by_ap[ap] : best;
            d_best[t] = best;
        }
        for (size_t ap = 0; ap < d_match.rows; ++ap) {
            float* match = d_match[ap];
            for (size_t t = 0; t < count; ++t)
                match[t] += share * d_by_antenna[t + d_slack][ap];
        }
        for (size_t t = 0; t < count; ++t)
            d_presence[t] =
                std::min(d_presence[t],
                         *std::max_element(&d_best[t], &d_best[t] + 2 * d_slack + 1));
    }
}

void sync_correlator::match_antennas(view<const cfloat> samples)
{
    const size_t length = samples.rows, antennas = samples.cols;
    d_forward(d_spectrum, samples);
    simd::in_pairs([&](auto pairs) {
        for (size_t bin = 0; bin < length; ++bin)
            for (cfloat *x = d_spectrum[bin], *end = x + antennas; x < end;
                 x += pairs.count)
                pairs.store(x, pairs.times(d_filter[bin], pairs.load(x)));
    });
    d_backward(d_spectrum, d_spectrum);

    simd::vectorised([&] {
        const auto energy_of = [](const cfloat& x) {
            return double(x.real()) * x.real() + double(x.imag()) * x.imag();
        };
        for (size_t t = 0; t < length; ++t)
            simd::for_each(antennas,
                           [=, x = samples[t], sum = d_energy[t], next = d_energy[t + 1]](
                               size_t a) { next[a] = sum[a] + energy_of(x[a]); });
        const double* total = d_energy[length];
        for (size_t t = 0; t < d_size; ++t) {
            const double *before = d_energy[t], *after = d_energy[t + d_size];
            simd::for_each(antennas,
                           [=, x = d_spectrum[t], out = d_by_antenna[t]](size_t a) {
                               const double least = least_share * total[a] + 1e-300,
                                            within = after[a] - before[a];
                               const double match =
                                   energy_of(x[a]) / (within > least ? within : least);
                               out[a] = total[a] <= most_energy * length ? match : 0;
                           });
        }
    });
}

} // namespace gr::cellfree::kernel
