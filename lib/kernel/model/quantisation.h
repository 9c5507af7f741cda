// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What quantising does to Gaussian samples, for the receivers that allow for it.

#include <gnuradio/cellfree/model/network_parts.h>

namespace gr::cellfree::kernel {

constexpr int64_t max_bits = 16;

//! The range with the least error, in standard deviations: a line fitted to the best
//! ranges for Gaussian samples.
inline double quantiser_range(double bits) { return 1.3 + 0.34 * bits; }

/*!
 * Bussgang's model of the converters and the fronthaul together: they put out
 * gain (y + d), where the distortion d is uncorrelated with y.
 */
struct quantisation {
    quantisation(const waveform_plan& waveform, const channel_truth& truth);

    //! [ap]: the mean power of noise plus d, over that of the noise.
    std::vector<double> noise(const pilot_plan& pilots,
                              const link_statistics& links) const;

    double gain = 1;
    double distortion = 0; //!< The power of d over that of y

private:
    void add_stage(double bits, size_t samples);

    double d_share_of_band;
};

} // namespace gr::cellfree::kernel
