// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"
#include <gnuradio/cellfree/kernel/network.h>

namespace gr::cellfree::kernel {

/*!
 * How well each AP's samples match a burst that begins at some time: the squared
 * correlation coefficient with the sync symbol, averaged over its repeats and the AP's
 * antennas.
 */
class sync_correlator
{
public:
    explicit sync_correlator(const network& net);

    //! How many times one call tries, and how many samples it reads for that.
    size_t times() const { return d_size; }
    size_t samples() const { return d_offsets.back() + 2 * d_size; }
    //! Neither noise nor data reach this match but once in 1e9 times.
    float threshold() const { return d_threshold; }

    //! From samples [time, antenna] to [ap, time].
    const matrix<float>& match(const cfloat* samples);

private:
    void add_antenna(const cfloat* samples, float* match);

    const size_t d_size, d_antennas_per_ap;
    std::vector<size_t> d_offsets; // Of the sync symbols, from the burst's start
    float d_threshold;
    const fft d_forward, d_backward; // Of twice the symbol's length
    std::vector<cfloat> d_filter, d_spectrum;
    std::vector<double> d_energy; // Summed up to each sample
    matrix<cfloat> d_rows;        // [antenna, time]
    matrix<float> d_match;
};

} // namespace gr::cellfree::kernel
