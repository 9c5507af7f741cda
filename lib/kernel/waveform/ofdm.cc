// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/ofdm.h>

#include "column_fft.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/pairs.h"

namespace gr::cellfree::kernel {

ofdm_grid::ofdm_grid(const signal_format& signal, size_t width, bool forward)
    : d_signal(signal),
      d_format(
          signal.waveform->require_ofdm(forward ? "the demodulator" : "the modulator")),
      d_fft(std::make_unique<column_fft>(d_format.fft_size, width, forward)),
      d_by_bin(d_format.fft_size, width)
{
}

ofdm_grid::~ofdm_grid() = default;

// A few pilots sit in the middle of their resource block, nearest to all its data. Equal
// pilots in every block would add up to spikes, which a cover spreads out in time.
template <class Visit>
void ofdm_grid::for_each_element(size_t symbol, const Visit& visit) const
{
    const size_t across = d_format.subcarriers_per_block, pilots = d_signal.size.tau_p;
    const size_t shift = (across - std::min(pilots, across)) / 2;
    const bool trains = !d_format.training_prefixes.empty();
    for (size_t block = 0, blocks = d_format.blocks(); block < blocks; ++block)
        for (size_t i = 0; i < across; ++i) {
            const size_t time = symbol * across + i;
            const size_t subcarrier =
                block * across + i + shift - (i + shift < across ? 0 : across);
            const cfloat sync = d_format.sync[subcarrier];
            visit(subcarrier,
                  block,
                  time,
                  time >= pilots ? 1
                  : trains       ? sync
                                 : std::conj(sync));
        }
}

ofdm_modulator::ofdm_modulator(const signal_format& signal)
    : ofdm_grid(signal, signal.size.users, false), d_usable(d_format.blocks())
{
}

size_t ofdm_modulator::modulate(const cfloat* sent, cfloat* slot)
{
    const simd::flush_denormals quiet_input;
    const dimensions& size = d_signal.size;
    const slot_layout& layout = *d_signal.waveform->slot;
    const size_t users = size.users, guard = d_format.guard_samples * users;
    const float scale = 1 / std::sqrt(float(d_format.fft_size));
    for (size_t block = 0; block < d_usable.size(); ++block)
        d_usable[block] =
            simd::usable(sent + block * size.tau_c * users, size.tau_c * users);
    std::fill_n(slot, guard, 0);
    std::fill_n(slot + layout.samples * users - guard, guard, 0);

    if (d_format.training_prefixes.empty() && !layout.sync.empty()) {
        for (size_t subcarrier = 0; subcarrier < d_format.bins.size(); ++subcarrier)
            std::fill_n(d_by_bin[d_format.bins[subcarrier]],
                        users,
                        scale * d_format.sync[subcarrier]);
        write(layout.sync.front(), slot);
    }
    for (size_t symbol = 0; symbol < layout.symbols.size(); ++symbol) {
        for_each_element(
            symbol, [&](size_t subcarrier, size_t block, size_t time, cfloat cover) {
                cfloat* out = d_by_bin[d_format.bins[subcarrier]];
                const cfloat* in = sent + (block * size.tau_c + time) * users;
                if (!d_usable[block])
                    std::fill_n(out, users, 0);
                else if (time < size.tau_p)
                    for (size_t k = 0; k < users; ++k)
                        out[k] = scale * float(d_signal.pilots->scale(k)) * cover * in[k];
                else if (const cfloat tone = d_format.tone(block); tone != 0.0f)
                    std::fill_n(out, users, scale * tone);
                else
                    for (size_t k = 0; k < users; ++k)
                        out[k] = scale * in[k];
            });
        write(layout.symbols[symbol], slot);
    }
    return std::count(d_usable.begin(), d_usable.end(), 0);
}

void ofdm_modulator::write(const slot_layout::symbol& place, cfloat* slot)
{
    const size_t users = d_by_bin.cols, length = d_by_bin.rows;
    cfloat* body = slot + place.start * users;
    (*d_fft)(dense(body, length, users), d_by_bin);
    std::copy_n(body + (length - place.prefix) * users,
                place.prefix * users,
                body - place.prefix * users);
}

ofdm_demodulator::ofdm_demodulator(const signal_format& signal)
    : ofdm_grid(signal, signal.size.antennas(), true)
{
    for (int64_t bin : d_format.bins)
        d_undo_lead.emplace_back(
            std::polar(1 / std::sqrt(double(d_format.fft_size)),
                       2 * M_PI * bin * d_format.window_lead() / d_format.fft_size));
}

void ofdm_demodulator::demodulate(const cfloat* slot, cfloat* received)
{
    const simd::flush_denormals quiet_input;
    const size_t antennas = d_by_bin.cols, tau_c = d_signal.size.tau_c;
    const auto& symbols = d_signal.waveform->slot->symbols;
    for (size_t symbol = 0; symbol < symbols.size(); ++symbol) {
        const cfloat* window =
            slot + (symbols[symbol].start - d_format.window_lead()) * antennas;
        (*d_fft)(d_by_bin, dense(window, d_by_bin.rows, antennas));
        simd::in_pairs([&](auto pairs) {
            for_each_element(
                symbol, [&](size_t subcarrier, size_t block, size_t time, cfloat cover) {
                    const cfloat factor = d_undo_lead[subcarrier] * std::conj(cover);
                    const cfloat* in = d_by_bin[d_format.bins[subcarrier]];
                    cfloat* out = received + (block * tau_c + time) * antennas;
                    size_t a = 0;
                    for (; a + pairs.count <= antennas; a += pairs.count)
                        pairs.store(out + a, pairs.times(factor, pairs.load(in + a)));
                    for (; a < antennas; ++a)
                        out[a] = factor * in[a];
                });
        });
    }
}

} // namespace gr::cellfree::kernel
