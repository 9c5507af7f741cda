// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_codec.h"

#include "kernel/math/interpolation.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

symbol_codec::symbol_codec(const ofdm_format& given)
    : format(given),
      size(format.fft_size),
      d_forward(size, true),
      d_backward(size, false),
      d_turns(size, 1)
{
    for (int64_t bin : format.bins)
        bins.push_back(2 * bin < format.fft_size ? bin : bin - format.fft_size);
    for (size_t bin = 0; bin < size; ++bin)
        d_undo_lead.emplace_back(std::polar(
            1 / std::sqrt(double(size)), 2 * M_PI * bin * format.window_lead() / size));
}

void symbol_codec::write(const cfloat* values, size_t prefix, cfloat* body)
{
    std::fill_n(body, size, 0);
    for (size_t i = 0; i < bins.size(); ++i)
        body[format.bins[i]] = values[i] / std::sqrt(float(size));
    d_backward(dense(body, 1, size));
    std::copy_n(body + size - prefix, prefix, body - prefix);
}

void symbol_codec::tune(double frequency)
{
    oscillator turning;
    turning.tune(-(d_frequency = frequency));
    for (cfloat& turn : d_turns)
        turn = turning.next();
}

void symbol_codec::turn_back(const cfloat* window,
                             cfloat dc,
                             int64_t time,
                             cfloat* out) const
{
    const cfloat first(std::polar(1.0, -2 * M_PI * d_frequency * (time - 1)));
    simd::vectorised([&] {
#pragma omp simd
        for (size_t t = 0; t < size; ++t)
            out[t] = (window[t] - dc) * (first * d_turns[t]);
    });
}

void symbol_codec::read(const cfloat* window,
                        cfloat dc,
                        int64_t time,
                        cfloat* spectrum) const
{
    turn_back(window, dc, time, spectrum);
    d_forward(dense(spectrum, 1, size));
    for (size_t bin = 0; bin < size; ++bin)
        spectrum[bin] *= d_undo_lead[bin];
}

void symbol_codec::to_delays(cfloat* spectrum) const
{
    d_backward(dense(spectrum, 1, size));
}

} // namespace gr::cellfree::kernel
