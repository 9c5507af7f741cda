// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_finder.h"

#include "kernel/math/checks.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

constexpr int64_t hops_per_symbol = 4;
constexpr size_t most_places = 128;
//! The correlation of a symbol with its repetition at an SNR of 0 dB.
constexpr double least_correlation = 0.5;
//! After so many fields that were not there, it no longer knows when one is due.
constexpr size_t most_misses = 64;
//! A reading this many variances from the mean shows that the DC offset has changed.
constexpr double dc_jump = 30;
constexpr int dc_memory = 128;

} // namespace

std::string out_of_range_notice(const std::string& subject,
                                double offset_hz,
                                const ofdm_format& format)
{
    return text(subject,
                " ",
                std::lround(offset_hz),
                " Hz off, beyond the range of ",
                std::lround(max_offset_subcarriers * format.subcarrier_spacing_hz),
                " Hz: check the radios' frequencies, or correct their oscillators");
}

void dc_estimate::add(size_t antenna, cfloat reading, double variance)
{
    int& count = d_readings[antenna];
    const bool has_jumped = std::norm(reading - values[antenna]) > dc_jump * variance;
    count = has_jumped ? 1 : std::min(count + 1, dc_memory);
    values[antenna] += (reading - values[antenna]) / float(count);
}

// A symbol and its repetition correlate over 2 P + N samples. A window that is one hop
// shorter fits into those once, wherever the hops fall.
sync_finder::sync_finder(const ofdm_format& format,
                         sync_kind kind,
                         size_t senders,
                         size_t antennas)
    : dc(antennas),
      d_format(format),
      d_stream(antennas),
      d_reader(d_stream, { format, kind, senders }),
      d_hop(format.fft_size / hops_per_symbol),
      d_window_hops((2 * format.prefix_samples + format.fft_size) / d_hop - 1),
      d_sums(most_places + 1 + d_window_hops + hops_per_symbol),
      d_correlation(most_places + 1),
      d_energy(most_places + 1)
{
    skip(0);
}

void sync_finder::append(const cfloat* const* antennas, size_t count)
{
    d_stream.append(antennas, count);
}

void sync_finder::skip(int64_t count)
{
    d_next = d_stream.end() + count;
    d_stream.restart_at(d_next, 3 * d_reader.margin());
    if (d_due && d_due->start < d_next) {
        const int64_t slots = (d_next - d_due->start) / d_due->period + 1;
        d_due->start += slots * d_due->period;
        d_due->number += slots;
        d_misses += slots;
    }
}

void sync_finder::expect(double start, double period, double frequency)
{
    d_due = { start, period, frequency, d_number + 1 };
}

const sync_hit* sync_finder::next()
{
    const simd::flush_denormals quiet_input;
    const int64_t last =
        d_stream.end() - d_format.sync_field_samples() - d_reader.margin();
    for (;;) {
        if (d_misses > most_misses)
            d_due.reset();
        const int64_t due = d_due ? std::llround(d_due->start) : INT64_MAX;
        const sync_hit* hit = search(std::min(last, due - d_format.fft_size));
        if (hit)
            return accept(*hit, false);
        if (due > last) {
            d_stream.forget_before(d_next - 3 * d_reader.margin());
            return nullptr;
        }
        if ((hit = d_reader.confirm(due, d_due->frequency, dc.values, d_due->number)))
            return accept(*hit, hit->number == d_due->number);
        d_due->start += d_due->period;
        ++d_due->number;
        ++d_misses;
    }
}

const sync_hit* sync_finder::accept(const sync_hit& hit, bool was_due)
{
    if (!(d_was_due = was_due))
        dc.forget();
    d_number = hit.number;
    d_next = hit.start + d_format.sync_field_samples();
    d_due.reset();
    d_misses = 0;
    return &hit;
}

const sync_hit* sync_finder::search(int64_t end)
{
    while (d_next < end) {
        const size_t places =
            std::min<size_t>((end - d_next + d_hop - 1) / d_hop, most_places);
        correlate(places + 1);
        const auto strength = [&](size_t place) {
            return d_energy[place] > 0 ? std::norm(d_correlation[place]) /
                                             (d_energy[place] * d_energy[place])
                                       : 0;
        };
        for (size_t place = 0; place < places; ++place, d_next += d_hop) {
            const double own = strength(place);
            if (own < least_correlation * least_correlation ||
                own < strength(place + 1) || (place > 0 && own < strength(place - 1)))
                continue;
            const sync_hit* hit = d_reader.acquire(d_next - d_format.prefix_samples,
                                                   std::arg(d_correlation[place]) /
                                                       (2 * M_PI * d_format.fft_size));
            if (hit &&
                std::abs(hit->frequency) * d_format.fft_size <= max_offset_subcarriers)
                return hit;
            if (hit)
                out_of_range = { hit->start, hit->frequency };
        }
    }
    return nullptr;
}

// Each window's mean is taken off, so that a DC offset does not pass for a repetition.
void sync_finder::correlate(size_t places)
{
    const size_t hops = places + d_window_hops + hops_per_symbol - 1,
                 lag = d_format.fft_size;
    const double length = d_window_hops * d_hop;
    std::fill_n(d_correlation.begin(), places, 0);
    std::fill_n(d_energy.begin(), places, 0);
    for (size_t a = 0; a < d_stream.antennas(); ++a) {
        const auto* parts = reinterpret_cast<const float*>(d_stream.at(a, d_next));
        const float re0 = parts[0],
                    im0 = parts[1]; // Keeps a large offset out of the sums.
        simd::vectorised([&] {
            for (size_t hop = 0; hop < hops; ++hop) {
                const float *x = parts + 2 * hop * d_hop,
                            *y = hop + hops_per_symbol < hops ? x + 2 * lag : x;
                float re = 0, im = 0, lagged_re = 0, lagged_im = 0, energy = 0;
#pragma omp simd reduction(+ : re, im, lagged_re, lagged_im, energy) simdlen(8)
                for (int64_t t = 0; t < d_hop; ++t) {
                    const float xr = x[2 * t] - re0, xi = x[2 * t + 1] - im0,
                                yr = y[2 * t] - re0, yi = y[2 * t + 1] - im0;
                    re += xr;
                    im += xi;
                    lagged_re += yr * xr + yi * xi;
                    lagged_im += yi * xr - yr * xi;
                    energy += xr * xr + xi * xi;
                }
                d_sums[hop] = { { re, im }, { lagged_re, lagged_im }, energy };
            }
        });
        for (size_t place = 0; place < places; ++place) {
            cfloat first = 0, second = 0, lagged = 0;
            float energy = 0;
            for (size_t hop = place; hop < place + d_window_hops; ++hop) {
                first += d_sums[hop].plain;
                second += d_sums[hop + hops_per_symbol].plain;
                lagged += d_sums[hop].lagged;
                energy += d_sums[hop].energy + d_sums[hop + hops_per_symbol].energy;
            }
            d_correlation[place] +=
                cdouble(lagged) - cdouble(second) * std::conj(cdouble(first)) / length;
            d_energy[place] +=
                (energy -
                 (std::norm(cdouble(first)) + std::norm(cdouble(second))) / length) /
                2;
        }
    }
}

} // namespace gr::cellfree::kernel
