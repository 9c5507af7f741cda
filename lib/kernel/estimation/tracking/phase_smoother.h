// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <utility>
#include <vector>

namespace gr::cellfree::kernel {

//! A phase in radians, and the inverse of its variance; 0 if nothing is known.
struct phase_reading {
    double phase = 0, precision = 0;
};

//! A phase and its rate of change, with their covariance.
struct phase_state {
    double phase = 0, rate = 0;
    double phase_variance = 0, cross = 0, rate_variance = 0;

    //! The phase also walks at random, by a variance of `walk` per unit of time.
    phase_state after(double time, double walk) const
    {
        return { phase + time * rate,
                 rate,
                 phase_variance + time * (2 * cross + time * rate_variance) +
                     walk * std::abs(time),
                 cross + time * rate_variance,
                 rate_variance };
    }
};

//! A Kalman filter over readings at fixed times, and the smoother that follows it.
class phase_smoother
{
public:
    explicit phase_smoother(std::vector<double> times)
        : d_times(std::move(times)), d_expected(d_times.size()), d_path(d_times.size())
    {
    }

    /*!
     * Runs from `first`, which holds at `time`. read(index, expected state) gives each
     * reading. Returns their log-likelihood, up to a constant.
     */
    template <class Read>
    double filter(phase_state first, double time, double walk, const Read& read)
    {
        double likelihood = 0,
               factor = 1; // Logarithms are slow, so factors wait for one.
        for (size_t i = 0; i < d_times.size(); time = d_times[i++]) {
            const phase_state p = d_expected[i] =
                (i ? d_path[i - 1] : first).after(d_times[i] - time, walk);
            const phase_reading reading = read(i, p);
            const double surprise = reading.phase - p.phase;
            const double left = 1 / (1 + reading.precision * p.phase_variance);
            const double weight = reading.precision * left;
            likelihood -= weight * surprise * surprise;
            if ((factor *= left) < 1e-200)
                likelihood += std::log(std::exchange(factor, 1));
            d_path[i] = { p.phase + weight * p.phase_variance * surprise,
                          p.rate + weight * p.cross * surprise,
                          left * p.phase_variance,
                          left * p.cross,
                          p.rate_variance - weight * p.cross * p.cross };
        }
        return 0.5 * (likelihood + std::log(factor));
    }

    //! Lets each phase and rate of the last filter() profit from the later readings.
    void smooth()
    {
        for (size_t i = d_times.size() - 1; i-- > 0;) {
            const phase_state &next = d_path[i + 1], &p = d_expected[i + 1];
            const double determinant =
                p.phase_variance * p.rate_variance - p.cross * p.cross;
            if (!(determinant > 0))
                continue;
            const double phase = next.phase - p.phase, rate = next.rate - p.rate;
            const double u = (p.rate_variance * phase - p.cross * rate) / determinant;
            const double v = (p.phase_variance * rate - p.cross * phase) / determinant +
                             (d_times[i + 1] - d_times[i]) * u;
            phase_state& own = d_path[i];
            own.phase += own.phase_variance * u + own.cross * v;
            own.rate += own.cross * u + own.rate_variance * v;
        }
    }

    const phase_state& operator[](size_t index) const { return d_path[index]; }

private:
    const std::vector<double> d_times;
    std::vector<phase_state> d_expected, d_path;
};

} // namespace gr::cellfree::kernel
