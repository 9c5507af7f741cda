// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/burst_finder.h>

#include "kernel/math/simd/flush_denormals.h"
#include "sync_correlator.h"

#include <utility>

namespace gr::cellfree::kernel {

// A first sign may come as soon as the last sync symbol's window reaches the burst.
burst_finder::burst_finder(const signal_format& signal)
    : d_waveform(signal.waveform),
      d_format(d_waveform->require_no_beacon("the burst detector")),
      d_correlator(std::make_unique<sync_correlator>(*d_waveform)),
      d_antennas(d_waveform->size.antennas()),
      d_guard(d_format.guard_samples),
      d_length(d_waveform->frame_samples() - 2 * d_guard),
      d_reach(2 * d_guard),
      d_hold(d_correlator->samples() - d_correlator->times() + d_reach),
      d_matches(d_waveform->size.aps, d_hold),
      d_presence(d_hold),
      d_times(d_waveform->size.aps)
{
    restart();
}

burst_finder::~burst_finder() = default;

// The stream may begin inside the first prefix.
void burst_finder::restart()
{
    d_first = d_next = -int64_t(d_waveform->slot->sync.front().prefix);
    d_buffer.assign(-2 * d_first * d_antennas, 0);
    d_lent = {};
    d_end.reset();
    d_held = 0;
    d_located = false;
    advance();
}

size_t burst_finder::feed(const cfloat* samples, size_t count)
{
    const size_t taken = lend(samples, count);
    give_back();
    return taken;
}

size_t burst_finder::lend(const cfloat* samples, size_t count)
{
    size_t taken = 0;
    while (taken < count && !ready()) {
        const size_t lacking = d_needed - end_of_buffer();
        if (d_located && lacking <= count - taken) {
            d_lent = dense(samples + taken * d_antennas, lacking, d_antennas);
            return taken + lacking;
        }
        const size_t part = std::min(count - taken, lacking);
        append(samples + taken * d_antennas, part);
        taken += part;
    }
    return taken;
}

void burst_finder::flush()
{
    d_end = d_end.value_or(end_of_buffer());
    while (!ready() && (d_located || d_held > 0 || d_next < *d_end))
        append(nullptr, d_needed - end_of_buffer());
}

// The last samples of a burst are spare, since the FFT window starts inside the prefix.
bool burst_finder::cut_short() const
{
    return d_end && d_start + d_guard + d_length - d_format.window_lead() > *d_end;
}

int64_t burst_finder::searched() const
{
    return d_located ? d_start : (d_held > 0 ? d_sign : d_next) - d_guard;
}

void burst_finder::keep_from(int64_t time)
{
    const int64_t copied = end_of_copy(), skipped = std::max<int64_t>(time - copied, 0);
    d_buffer.erase(d_buffer.begin(),
                   d_buffer.begin() + 2 * (time - skipped - d_first) * d_antennas);
    d_first = time;
    if (const auto lent = std::exchange(d_lent, {}); lent.rows > 0)
        copy(lent[skipped], lent.rows - skipped);
}

void burst_finder::copy(const cfloat* samples, size_t count)
{
    // As real numbers, which a vector copies much faster than complex ones.
    if (const auto* parts = reinterpret_cast<const float*>(samples))
        d_buffer.insert(d_buffer.end(), parts, parts + 2 * count * d_antennas);
    else
        d_buffer.resize(d_buffer.size() + 2 * count * d_antennas);
}

void burst_finder::append(const cfloat* samples, size_t count)
{
    copy(samples, count);
    advance();
}

void burst_finder::advance()
{
    const simd::flush_denormals quiet_input;
    while (!d_located) {
        keep_from(std::min(d_held > 0 ? d_sign : d_next, end_of_buffer()));
        d_needed = d_next + d_correlator->samples();
        if (end_of_buffer() < d_needed)
            return;
        search();
    }
}

void burst_finder::search()
{
    d_correlator->run(at(d_next));
    const matrix<float>& match = d_correlator->match();
    const float* presence = d_correlator->presence();
    const auto is_sign = [&](float value) { return value > d_correlator->threshold(); };
    const size_t first =
        d_held > 0 ? 0
                   : std::find_if(presence, presence + match.cols, is_sign) - presence;
    if (d_held == 0)
        d_sign = d_next + first;
    const size_t count = std::min(match.cols - first, d_hold - d_held);
    for (size_t ap = 0; ap < match.rows; ++ap)
        std::copy_n(match[ap] + first, count, d_matches[ap] + d_held);
    std::copy_n(presence + first, count, d_presence.data() + d_held);
    d_held += count;
    d_next += match.cols;
    if (d_held == d_hold)
        locate();
}

void burst_finder::locate()
{
    int64_t common = 0;
    float best = 0;
    for (size_t t = 0; t < d_hold; ++t) {
        float sum = 0;
        for (size_t ap = 0; ap < d_matches.rows; ++ap)
            sum += d_matches[ap][t];
        if (sum * d_presence[t] > best) {
            best = sum * d_presence[t];
            common = t;
        }
    }
    for (size_t ap = 0; ap < d_matches.rows; ++ap) {
        const float* match = d_matches[ap];
        const float* own =
            std::max_element(match + std::max<int64_t>(common - d_reach, 0),
                             match + std::min<size_t>(common + d_reach + 1, d_hold));
        const bool sure =
            *own - match[common] > d_correlator->threshold() * (1 - match[common]);
        d_times[ap] = d_sign + (sure ? own - match : common);
    }
    d_start = d_sign + common - d_guard;
    d_needed = *std::max_element(d_times.begin(), d_times.end()) + d_length;
    d_located = true;
    d_held = 0;
}

void burst_finder::write(cfloat* slot) const
{
    const size_t n = d_waveform->size.antennas_per_ap, guard = d_guard * d_antennas;
    const int64_t common = d_start + d_guard;
    cfloat* burst = std::fill_n(slot, guard, 0);
    const int64_t count = std::min(d_length, end_of_buffer() - common);
    const int64_t copied = std::clamp<int64_t>(end_of_copy() - common, 0, count);
    std::copy_n(at(common), copied * d_antennas, burst);
    std::copy_n(
        at(common + copied), (count - copied) * d_antennas, burst + copied * d_antennas);
    std::fill(burst + count * d_antennas, burst + d_length * d_antennas + guard, 0);
    for (size_t ap = 0; ap < d_times.size(); ++ap)
        for (int64_t t = 0; d_times[ap] != common && t < d_length; ++t)
            std::copy_n(at(d_times[ap] + t) + ap * n, n, burst + t * d_antennas + ap * n);
}

// Bursts may follow each other without a gap, and each time is a little uncertain.
void burst_finder::go_on(bool may_lack_samples)
{
    const auto [first, last] = std::minmax_element(d_times.begin(), d_times.end());
    const int64_t sync_length =
        d_waveform->slot->sync.back().start + d_format.fft_size - d_guard;
    d_next = *first + d_length - d_format.window_lead();
    if (may_lack_samples)
        d_next = std::min(d_next, *last + sync_length);
    d_located = false;
    advance();
}

} // namespace gr::cellfree::kernel
