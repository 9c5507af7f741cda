// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <vector>

namespace gr::cellfree::kernel {

//! A sinc under a Kaiser window that is `taps` samples wide. `beta` is at most 7.
double windowed_sinc(double time, int taps, double beta);

//! interpolate() reads this many samples on either side of its time.
constexpr int interpolation_reach = 8;
//! A signal between its samples, to about -55 dB if it fills at most 0.77 of the band.
cfloat interpolate(const cfloat* samples, double time);

//! Delays the columns of a frame by any time. What leaves one end enters the other.
class cyclic_delay
{
public:
    cyclic_delay(size_t times, double samples);

    //! `from` and `to` are [time, column], and may be the same.
    void
    apply(view<const cfloat> from, view<cfloat> to, std::vector<cfloat>& scratch) const;

private:
    int64_t d_first; // The time that the first output's first tap reads
    std::vector<float> d_filter;
};

//! A phasor that turns by so many cycles in each step.
class oscillator
{
public:
    void tune(double cycles) { d_step = std::polar(1.0, 2 * M_PI * cycles); }
    cfloat next() { return cfloat(d_phasor *= d_step); }

private:
    cdouble d_phasor = 1, d_step = 1;
};

} // namespace gr::cellfree::kernel
