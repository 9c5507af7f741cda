// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/simd/operations.h"
#include "user_lanes.h"

#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

namespace gr::cellfree::kernel {

//! Phases in radians, and the inverses of their variances; 0 if nothing is known.
struct phase_readings {
    by_user<double> phase, precision;
};

//! Phases and their rates of change, with their covariances.
struct phase_states {
    by_user<double> phase, rate;
    by_user<double> phase_variance, cross, rate_variance;

    //! A phase also walks at random, by a variance of `walk` per unit of time.
    void foretell(const phase_states& p,
                  const by_user<double>& step,
                  const by_user<double>& walk)
    {
        for_lanes([&](size_t k) {
            const double time = step[k];
            phase[k] = p.phase[k] + time * p.rate[k];
            rate[k] = p.rate[k];
            phase_variance[k] = p.phase_variance[k] +
                                time * (2 * p.cross[k] + time * p.rate_variance[k]) +
                                walk[k] * std::abs(time);
            cross[k] = p.cross[k] + time * p.rate_variance[k];
            rate_variance[k] = p.rate_variance[k];
        });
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
     * Runs from `first`, which holds at `start`. read(index, expected states) gives each
     * reading. Returns their log-likelihood, up to a constant.
     */
    template <class Read>
    by_user<double> filter(const phase_states& first,
                           const by_user<double>& start,
                           const by_user<double>& walk,
                           const Read& read)
    {
        by_user<double> misfit{}, step;
        long_product narrowing;
        for (size_t i = 0; i < d_times.size(); ++i) {
            const double now = d_times[i];
            step = i ? step.all(d_times[i - 1]) : start;
            for_lanes([&](size_t k) { step[k] = now - step[k]; });
            phase_states &p = d_expected[i], &next = d_path[i];
            p.foretell(i ? d_path[i - 1] : first, step, walk);
            const phase_readings& reading = read(i, p);
            for_lanes([&](size_t k) {
                const double surprise = reading.phase[k] - p.phase[k];
                const double left = 1 / (1 + reading.precision[k] * p.phase_variance[k]);
                const double weight = reading.precision[k] * left;
                misfit[k] += weight * surprise * surprise;
                narrowing.multiply(k, left);
                next.phase[k] = p.phase[k] + weight * p.phase_variance[k] * surprise;
                next.rate[k] = p.rate[k] + weight * p.cross[k] * surprise;
                next.phase_variance[k] = left * p.phase_variance[k];
                next.cross[k] = left * p.cross[k];
                next.rate_variance[k] =
                    p.rate_variance[k] - weight * p.cross[k] * p.cross[k];
            });
        }
        by_user<double> likelihood = narrowing.log();
        for_lanes([&](size_t k) { likelihood[k] = 0.5 * (likelihood[k] - misfit[k]); });
        return likelihood;
    }

    //! Lets each phase and rate of the last filter() profit from the later readings.
    void smooth()
    {
        for (size_t i = d_times.size() - 1; i-- > 0;) {
            const phase_states &next = d_path[i + 1], &p = d_expected[i + 1];
            phase_states& own = d_path[i];
            const double time = d_times[i + 1] - d_times[i];
            for_lanes([&](size_t k) {
                const double determinant =
                    p.phase_variance[k] * p.rate_variance[k] - p.cross[k] * p.cross[k];
                const double inverse = determinant > 0 ? 1 / determinant : 0;
                const double phase = next.phase[k] - p.phase[k],
                             rate = next.rate[k] - p.rate[k];
                const double u =
                    (p.rate_variance[k] * phase - p.cross[k] * rate) * inverse;
                const double v =
                    (p.phase_variance[k] * rate - p.cross[k] * phase) * inverse +
                    time * u;
                own.phase[k] += own.phase_variance[k] * u + own.cross[k] * v;
                own.rate[k] += own.cross[k] * u + own.rate_variance[k] * v;
            });
        }
    }

    const phase_states& operator[](size_t index) const { return d_path[index]; }

private:
    //! Of positive factors. It keeps its exponent apart, so that one logarithm suffices.
    struct long_product {
        by_user<double> mantissa = by_user<double>::all(1);
        by_user<int64_t> exponent{};

        void multiply(size_t k, double factor)
        {
            constexpr int mantissa_bits = 52, bias = 1023;
            double product = mantissa[k] * factor;
            uint64_t bits;
            std::memcpy(&bits, &product, sizeof bits);
            const uint64_t excess = (bits >> mantissa_bits) - bias;
            exponent[k] += excess;
            bits -= excess << mantissa_bits;
            std::memcpy(&product, &bits, sizeof bits);
            mantissa[k] = product;
        }
        by_user<double> log() const
        {
            by_user<float> of_mantissa;
            by_user<double> sum;
            for_lanes([&](size_t k) { of_mantissa[k] = mantissa[k]; });
            simd::log(of_mantissa.at, user_lanes);
            for_lanes([&](size_t k) { sum[k] = of_mantissa[k] + M_LN2 * exponent[k]; });
            return sum;
        }
    };

    const std::vector<double> d_times;
    std::vector<phase_states> d_expected, d_path;
};

} // namespace gr::cellfree::kernel
