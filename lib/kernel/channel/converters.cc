// SPDX-License-Identifier: GPL-3.0-or-later
#include "converters.h"

#include "kernel/model/quantisation.h"

#include <cmath>

namespace gr::cellfree::kernel {

converters::converters(const environment& air)
{
    if (const auto& bits = air.truth->converter_bits)
        d_stages.emplace_back(*bits, 1);
    if (const auto& bits = air.truth->fronthaul_bits)
        d_stages.emplace_back(*bits, air.size.antennas_per_ap);
    const quantisation model(*air.waveform, *air.truth);
    d_shrinking = model.gain;
    for (double noise : model.noise(*air.pilots, *air.statistics))
        d_gains.push_back(1 / std::sqrt(noise));
}

void converters::apply(view<cfloat> samples)
{
    for (const quantiser& stage : d_stages) {
        d_bytes.resize(stage.bytes(samples.rows, samples.cols));
        stage.pack(samples, d_bytes.data());
        stage.unpack(d_bytes.data(), samples);
    }
    const size_t n = samples.cols / d_gains.size();
    for (size_t t = 0; t < samples.rows; ++t)
        for (size_t a = 0; a < samples.cols; ++a)
            samples[t][a] *= d_gains[a / n] / d_shrinking;
}

} // namespace gr::cellfree::kernel
