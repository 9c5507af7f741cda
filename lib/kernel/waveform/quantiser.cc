// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/quantiser.h>

#include "kernel/math/checks.h"
#include "kernel/model/quantisation.h"

#include <cmath>
#include <cstring>

namespace gr::cellfree::kernel {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "the steps go on the wire as they are");

quantiser::quantiser(int64_t bits, size_t antennas_per_ap)
    : d_bits(checked_count("bits", bits, 1, max_bits)), d_antennas_per_ap(antennas_per_ap)
{
}

size_t quantiser::bytes(size_t times, size_t antennas) const
{
    const size_t per_ap = (2 * times * d_antennas_per_ap * d_bits + 7) / 8;
    return antennas / d_antennas_per_ap * (sizeof(float) + per_ap);
}

// More than the peak is never needed.
float quantiser::step_for(view<const cfloat> ap) const
{
    double power = 0;
    float peak = 0;
    for (size_t t = 0; t < ap.rows; ++t)
        for (size_t a = 0; a < ap.cols; ++a) {
            power += std::norm(cdouble(ap[t][a]));
            peak =
                std::max({ peak, std::abs(ap[t][a].real()), std::abs(ap[t][a].imag()) });
        }
    const double deviation = std::sqrt(power / (2 * ap.rows * ap.cols));
    const double range = std::min<double>(peak, quantiser_range(d_bits) * deviation);
    const float step = range / (1 << (d_bits - 1));
    return std::isfinite(power) && std::isnormal(step) ? step : 0;
}

void quantiser::pack(view<const cfloat> samples, uint8_t* out) const
{
    const float half = 1 << (d_bits - 1);
    for (size_t first = 0; first < samples.cols; first += d_antennas_per_ap) {
        const auto ap = samples.part(0, first, samples.rows, d_antennas_per_ap);
        const float step = step_for(ap);
        std::memcpy(out, &step, sizeof step);
        out += sizeof step;
        uint32_t pending = 0, filled = 0;
        for (size_t t = 0; t < ap.rows; ++t)
            for (size_t i = 0; i < 2 * ap.cols; ++i) {
                const float value = reinterpret_cast<const float*>(ap[t])[i];
                const float level =
                    step > 0 ? std::clamp(value / step + half, 0.0f, 2 * half - 1) : 0;
                pending |= uint32_t(level) << filled;
                for (filled += d_bits; filled >= 8; filled -= 8, pending >>= 8)
                    *out++ = pending;
            }
        if (filled > 0)
            *out++ = pending;
    }
}

bool quantiser::unpack(const uint8_t* in, view<cfloat> samples) const
{
    const float middle = (1 << (d_bits - 1)) - 0.5f;
    for (size_t first = 0; first < samples.cols; first += d_antennas_per_ap) {
        float step;
        std::memcpy(&step, in, sizeof step);
        in += sizeof step;
        if (!(step >= 0 && std::isfinite(step * 2 * middle)))
            return false;
        uint32_t pending = 0, filled = 0;
        for (size_t t = 0; t < samples.rows; ++t)
            for (size_t i = 0; i < 2 * d_antennas_per_ap; ++i) {
                for (; filled < d_bits; filled += 8)
                    pending |= uint32_t(*in++) << filled;
                const float level = pending & ((1 << d_bits) - 1);
                reinterpret_cast<float*>(samples[t] + first)[i] = step * (level - middle);
                pending >>= d_bits;
                filled -= d_bits;
            }
    }
    return true;
}

} // namespace gr::cellfree::kernel
