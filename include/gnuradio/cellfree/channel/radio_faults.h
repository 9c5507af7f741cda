// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::cellfree::kernel {

//! How a free-running radio differs from a perfect one.
struct radio_faults {
    double oscillator_ppm = 0; //!< Its carrier and its sample clock are so much too fast
    double start_s = 0;        //!< The true time of its first sample
    double gain_db = 0;
    std::complex<double> dc = 0; //!< Added to its own samples
};

} // namespace gr::cellfree::kernel
