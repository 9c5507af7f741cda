// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_correlator.h"

#include "kernel/simd/rows.h"
#include "kernel/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

constexpr double false_alarms = 1e-9;
//! In a window with less of the energy than this, the transforms' rounding would show.
constexpr double least_share = 1e-8;

//! The value that a sum of `count` unit exponentials passes with probability
//! `false_alarms`.
double rare_sum(size_t count)
{
    for (double sum = count;; sum += 0.25) {
        double tail = 0, log_term = -sum;
        for (size_t i = 0; i < count; log_term += std::log(sum / ++i))
            tail += std::exp(log_term);
        if (tail < false_alarms)
            return sum;
    }
}

} // namespace

sync_correlator::sync_correlator(const network& net)
    : d_size(net.spec().ofdm->fft_size),
      d_antennas_per_ap(net.size().antennas_per_ap),
      d_forward(2 * d_size, true),
      d_backward(2 * d_size, false),
      d_filter(2 * d_size),
      d_spectrum(2 * d_size),
      d_energy(2 * d_size + 1),
      d_rows(net.size().antennas(), 2 * d_size),
      d_match(net.size().aps, d_size)
{
    const ofdm_format& format = *net.spec().ofdm;
    for (const auto& symbol : net.slot()->sync)
        d_offsets.push_back(symbol.start - format.guard_samples);

    // For a Gaussian signal on M bins, -(M - 1) ln(1 - match) is a unit exponential. An
    // AP's antennas may all see one interferer, so they do not count as independent.
    const double bins = format.bins.size(), repeats = d_offsets.size();
    d_threshold = -std::expm1(-rare_sum(repeats) / (repeats * (bins - 1)));

    for (size_t subcarrier = 0; subcarrier < format.bins.size(); ++subcarrier)
        d_filter[format.bins[subcarrier]] = format.sync[subcarrier];
    fft(d_size, false)(dense(d_filter.data(), 1, d_size));
    d_forward(dense(d_filter.data(), 1, 2 * d_size));
    for (cfloat& value : d_filter)
        value = std::conj(value) / float(2 * d_size * std::sqrt(bins * d_size));
}

const matrix<float>& sync_correlator::match(const cfloat* samples)
{
    const size_t antennas = d_rows.rows;
    d_match.set_zero();
    for (size_t offset : d_offsets) {
        simd::transpose(d_rows, dense(samples + offset * antennas, 2 * d_size, antennas));
        simd::vectorised([&] {
            for (size_t a = 0; a < antennas; ++a)
                add_antenna(d_rows[a], d_match[a / d_antennas_per_ap]);
        });
    }
    return d_match;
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
    const double share = 1.0 / (d_offsets.size() * d_antennas_per_ap);
    for (size_t t = 0; t < d_size; ++t)
        match[t] += share * std::norm(cdouble(d_spectrum[t])) /
                    std::max(d_energy[t + d_size] - d_energy[t], least);
}

} // namespace gr::cellfree::kernel
