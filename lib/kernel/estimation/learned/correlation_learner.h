// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/small_matrix.h"
#include <gnuradio/cellfree/model/dimensions.h>

#include <cmath>

namespace gr::cellfree::kernel {

/*!
 * A link's power over the noise of its fit, from a mean of `count` fits that is `mean`
 * times that noise, in the strongest of its `directions`. Chance alone lifts a mean up to
 * the edge of the Marchenko-Pastur law; below that, the link counts as weak.
 */
inline double learned_snr(double mean, double count, double directions = 1)
{
    constexpr double weak = 0.05; // Empirical, like those of learned_estimator.cc
    const double spread = directions / count, excess = mean - 1 - spread;
    const double square = excess * excess - 4 * spread;
    return excess > 0 && square > 0 ? std::max(0.5 * (excess + std::sqrt(square)), weak)
                                    : weak;
}

//! Learns the covariance of each link's N antennas, and the MMSE estimator that follows.
class correlation_learner
{
public:
    explicit correlation_learner(const dimensions& size);

    //! Takes in one block's fit [N] of a link, as the `count`th value of its mean.
    void observe(size_t link, const cdouble* fit, size_t count);

    //! Makes the link's estimator anew, for a fit whose noise has the amplitudes `noise`
    //! [N].
    void update(size_t link, const double* noise, size_t count);

    //! Both in the units of the fit. The estimate is the weights times the fit.
    view<const cdouble> weights(size_t link) const { return of(d_weights, link); }
    view<const cdouble> error(size_t link) const { return of(d_errors, link); }
    //! The covariance of the link itself.
    view<const cdouble> gain(size_t link) const { return of(d_gains, link); }

private:
    view<const cdouble> of(const std::vector<cdouble>& all, size_t link) const
    {
        return dense(&all[link * d_n * d_n], d_n, d_n);
    }

    const size_t d_n;
    std::vector<cdouble> d_means, d_weights, d_errors, d_gains; // [link, N, N]
    small_matrix d_values, d_vectors;
};

} // namespace gr::cellfree::kernel
