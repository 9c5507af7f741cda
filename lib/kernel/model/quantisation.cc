// SPDX-License-Identifier: GPL-3.0-or-later
#include "quantisation.h"

#include "other_links.h"

#include <cmath>

namespace gr::cellfree::kernel {

quantisation::quantisation(const waveform_plan& waveform, const channel_truth& truth)
    : d_share_of_band(waveform.ofdm
                          ? double(waveform.ofdm->bins.size()) / waveform.ofdm->fft_size
                          : 1)
{
    const size_t times = waveform.frame_samples();
    if (truth.converter_bits)
        add_stage(*truth.converter_bits, times);
    if (truth.fronthaul_bits)
        add_stage(*truth.fronthaul_bits, times * waveform.size.antennas_per_ap);
}

// So many complex samples share a step.
void quantisation::add_stage(double bits, size_t samples)
{
    const double levels = std::exp2(bits - 1), range = quantiser_range(bits);
    const double usual_peak = std::sqrt(2 * std::log(2.0 * samples)) - 0.3;
    const auto density = [](double x) {
        return std::exp(-x * x / 2) / std::sqrt(2 * M_PI);
    };
    // With many bits the range mostly ends at the peak, and only a rare sample clips.
    double slope = 1, error = std::pow(usual_peak / levels, 2) / 12 +
                              (1 + range * range) * std::erfc(range / M_SQRT2) -
                              2 * range * density(range);
    if (range < usual_peak) {
        // The output rises by a step at each threshold, which gives E x q and E q^2.
        const double step = range / levels;
        double power = step * step / 4;
        slope = step * density(0);
        for (double threshold = step; threshold < range - step / 2; threshold += step) {
            slope += 2 * step * density(threshold);
            power += 2 * threshold * step * std::erfc(threshold / M_SQRT2);
        }
        error = power / (slope * slope) - 1;
    }
    gain *= slope;
    distortion += (1 + distortion) * error;
}

std::vector<double> quantisation::noise(const pilot_plan& pilots,
                                        const link_statistics& links) const
{
    const dimensions& size = pilots.size;
    std::vector<double> result(size.aps, 1 + distortion);
    for (size_t k = 0; distortion > 0 && k < size.users; ++k) {
        const double power_mw = (size.tau_p * pilots.pilot_power_mw[k] +
                                 size.data_symbols() * pilots.power_mw[k]) /
                                size.tau_c;
        for (size_t link = 0; pilots.sends(k) && link < size.links(); ++link)
            result[links.table->ap_of(k, link)] +=
                distortion * d_share_of_band * power_mw * links.gain(link, k);
    }
    const other_links others(pilots, links);
    for (size_t m = 0; distortion > 0 && m < size.aps; ++m)
        result[m] +=
            distortion / size.tau_c *
            (size.tau_p * others.on_pilots(m) + size.data_symbols() * others.on_data(m));
    return result;
}

} // namespace gr::cellfree::kernel
