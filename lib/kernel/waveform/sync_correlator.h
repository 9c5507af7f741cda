// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "column_fft.h"
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

/*!
 * How well the samples match a burst that begins at some time. An AP's match with one
 * sync symbol is their squared correlation coefficient, averaged over its antennas.
 */
class sync_correlator
{
public:
    explicit sync_correlator(const waveform_plan& waveform);

    //! How many times one run tries, and how many samples it reads for that.
    size_t times() const { return d_size - 2 * d_slack; }
    size_t samples() const { return d_offsets.back() + 2 * d_size; }
    //! Neither noise nor data reach this presence but once in 1e9 times.
    float threshold() const { return d_threshold; }

    //! On samples [time, antenna].
    void run(const cfloat* samples);

    //! [ap, time]: the mean over the sync symbols.
    const matrix<float>& match() const { return d_match; }
    //! [time]: the worst sync symbol's match at its best AP, a few samples early or late.
    const float* presence() const { return d_presence.data(); }

private:
    void match_antennas(view<const cfloat> samples);

    const size_t d_size, d_antennas_per_ap;
    const size_t d_slack; // For users who train in turn, each with its own delay
    std::vector<size_t>
        d_offsets; // Of the sync symbols from the burst's start, less that
    float d_threshold;
    column_fft d_forward, d_backward; // Of twice the symbol's length
    std::vector<cfloat> d_filter;
    // [time, antenna]:
    matrix<cfloat> d_spectrum;
    matrix<double> d_energy; // Summed up to each sample
    matrix<float> d_by_antenna;
    matrix<float> d_match;
    std::vector<float> d_best, d_presence; // [time]
};

} // namespace gr::cellfree::kernel
