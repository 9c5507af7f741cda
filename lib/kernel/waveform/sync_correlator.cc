// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_correlator.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

constexpr double false_alarms = 1e-9;
//! In a window with less of the energy than this, the transforms' rounding would show.
constexpr double least_share = 1e-8;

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
      d_forward(2 * d_size, true),
      d_backward(2 * d_size, false),
      d_filter(2 * d_size),
      d_spectrum(2 * d_size),
      d_energy(2 * d_size + 1),
      d_rows(waveform.size.antennas(), 2 * d_size),
      d_match(waveform.size.aps, times()),
      d_one(d_size),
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
    d_forward(dense(d_filter.data(), 1, 2 * d_size));
    for (cfloat& value : d_filter)
        value = std::conj(value) / float(2 * d_size * std::sqrt(bins * d_size));
}

void sync_correlator::run(const cfloat* samples)
{
    const size_t antennas = d_rows.rows, n = d_antennas_per_ap, count = times();
    const float share = 1.0f / d_offsets.size();
    d_match.set_zero();
    std::fill(d_presence.begin(), d_presence.end(), 1.0f);
    for (size_t offset : d_offsets) {
        simd::transpose(d_rows, dense(samples + offset * antennas, 2 * d_size, antennas));
        std::fill(d_best.begin(), d_best.end(), 0.0f);
        simd::vectorised([&] {
            for (size_t ap = 0; ap < d_match.rows; ++ap) {
                std::fill(d_one.begin(), d_one.end(), 0.0f);
                for (size_t a = ap * n; a < (ap + 1) * n; ++a)
                    add_antenna(d_rows[a], d_one.data());
                for (size_t t = 0; t < d_size; ++t)
                    d_best[t] = std::max(d_best[t], d_one[t]);
                for (size_t t = 0; t < count; ++t)
                    d_match[ap][t] += share * d_one[t + d_slack];
            }
        });
        for (size_t t = 0; t < count; ++t)
            d_presence[t] =
                std::min(d_presence[t],
                         *std::max_element(&d_best[t], &d_best[t] + 2 * d_slack + 1));
    }
}

void sync_correlator::add_antenna(const cfloat* samples, float* match)
{
    const size_t length = 2 * d_size;
    if (!simd::usable(samples, length))
        return;
    for (size_t t = 0; t < length; ++t)
        d_energy[t + 1] = d_energy[t] + std::norm(cdouble(samples[t]));

    std::copy_n(samples, length, d_spectrum.data());
    d_forward(dense(d_spectrum.data(), 1, length));
    for (size_t bin = 0; bin < length; ++bin)
        d_spectrum[bin] *= d_filter[bin];
    d_backward(dense(d_spectrum.data(), 1, length));

    const double least = least_share * d_energy[length] + 1e-300;
    const double share = 1.0 / d_antennas_per_ap;
    for (size_t t = 0; t < d_size; ++t)
        match[t] += share * std::norm(cdouble(d_spectrum[t])) /
                    std::max(d_energy[t + d_size] - d_energy[t], least);
}

} // namespace gr::cellfree::kernel
