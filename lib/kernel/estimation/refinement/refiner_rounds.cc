// SPDX-License-Identifier: GPL-3.0-or-later
// The two halves of a round of refinement: the symbols, and then the channel.

#include "refiner.h"

#include "fitted.h"
#include "kernel/math/real_dot.h"
#include "kernel/math/real_product.h"
#include "kernel/math/simd/pairs.h"
#include "kernel/waveform/soft_decisions.h"

#include <numeric>

namespace gr::cellfree::kernel {

// The linear MMSE symbols S. With a prior of mean m, S = m + W (Y - G m).
bool refiner::filter_symbols(view<const cfloat> samples, const soft_symbols* prior)
{
    d_filter.make(d_g, d_z, d_prior_variance);
    simd::multiply(d_symbols, samples, d_filter.weights);
    if (prior) {
        d_step.set_identity();
        simd::multiply_adjoint(d_step, d_g, d_filter.weights, simd::update::subtract);
        simd::multiply_add(d_symbols, prior->mean, d_step);
    }
    return simd::usable(d_symbols.data, d_symbols.rows * d_symbols.stride);
}

// Both of these leave Q = E[S^H S] in d_gram.
void refiner::keep_gaussian_symbols()
{
    simd::in_pairs([&](auto pairs) {
        simd::multiply_hermitian(d_gram, d_symbols, d_symbols);
        pairs.add_scaled(d_gram.data,
                         d_gram.data,
                         d_symbols.rows,
                         d_filter.covariance.data,
                         d_gram.rows * d_gram.stride);
    });
}

void refiner::decide_symbols(const modulation_plan& modulation, bool after_decisions)
{
    const size_t users = d_size.users, count = d_symbols.rows, padded = d_decided.cols;
    // Pushing each symbol away from its last decision lets wrong decisions be undone.
    const float push =
        after_decisions
            ? std::min(fitted::push_factor * users / (d_size.uplink_symbols() - users),
                       fitted::push_limit)
            : 0;
    if (!after_decisions)
        d_decided.set_zero();
    estimate_mixing();
    simd::transpose(d_by_user, d_symbols);
    const planes x{ d_planes[0], d_planes[1], d_planes[2] },
        posterior{ d_planes[3], d_planes[4], d_planes[5] };
    simd::vectorised([&] {
        for (size_t k = 0; k < users; ++k) {
            const double error = std::clamp(d_filter.errors[k], 1e-12, 1 - 1e-9);
            const float scale = (1 + push) / (1 - error);
            // A symbol suffers from mixing only as far as it rests on the samples, not
            // the prior.
            const float from_samples =
                std::min((1 - error / d_prior_variance[k]) / (1 - error), 1.0);
            const float variance =
                error / (1 - error) +
                from_samples * from_samples * d_mixing[k] *
                    std::min(fitted::mixing_per_doubt_in_rounds * d_doubt[k], 1.0f);
            const float* filtered = simd::parts(d_by_user[k]);
            float* decided = simd::parts(d_decided[k]);
            simd::for_each(padded, [=](size_t t) {
                x.re[t] = scale * filtered[2 * t] - push * decided[2 * t];
                x.im[t] = scale * filtered[2 * t + 1] - push * decided[2 * t + 1];
                x.variance[t] = variance;
            });
            decide_softly(modulation.qam(k), x, posterior, padded);
            std::fill(posterior.variance + count, posterior.variance + padded, 0);
            simd::for_each(padded, [=](size_t t) {
                decided[2 * t] = posterior.re[t];
                decided[2 * t + 1] = posterior.im[t];
            });
            float spread = 0;
#pragma omp simd reduction(+ : spread)
            for (size_t t = 0; t < padded; ++t)
                spread += posterior.variance[t];
            d_spread[k] = spread;
            d_doubt[k] = spread / count * (1 + variance) / variance;
        }
        simd::transpose(d_symbols, d_decided.part(0, 0, users, count));
        simd::multiply_hermitian(d_gram, d_symbols, d_symbols);
    });
    for (size_t k = 0; k < users; ++k)
        d_gram[k][k] += d_spread[k];
}

// Each AP's rows g solve g (X^H X + Q) + (p R)^-1 g = its samples times [X; S], by
// conjugate gradients. The systems differ only in the second term, so one product takes a
// step for all of them.
void refiner::fit_channel(view<const cfloat> samples, size_t steps, float settled_share)
{
    const size_t users = d_size.users, n = d_block.size(), length = n * d_g.stride;
    const link_matrices& prior = d_links->prior;
    for (size_t i = 0; i < users * d_gram.stride; ++i)
        d_response.data[i] = d_gram.data[i] + d_pilot_gram.data[i];
    float* on_diagonal = d_weights[0];
    for (size_t k = 0; k < users; ++k)
        on_diagonal[k] = d_response[k][k].real();
    d_sound &= d_diagonal.set_inverse(prior, on_diagonal, d_present.data());

    simd::multiply_adjoint(d_residual, samples, d_symbols);
    simd::multiply_subtract(d_residual, d_g, d_response);
    simd::in_pairs([&](auto pairs) {
        for (size_t m = 0; m < d_size.aps; ++m) {
            cfloat* residual = d_residual[m * n];
            prior.apply_at(pairs, m, d_g, d_product);
            pairs.add_scaled(residual, residual, 1, d_pilot_match[m * n], length);
            pairs.add_scaled(residual, residual, -1, d_product[m * n], length);
            d_diagonal.apply_at(pairs, m, d_residual, d_direction);
            d_progress[m] = pairs.real_dot(residual, d_direction[m * n], length);
            prior.apply_at(pairs, m, d_direction, d_product);
        }
        for (size_t step = 1; step <= steps; ++step) {
            if (step > 1 && std::accumulate(d_progress.begin(), d_progress.end(), 0.0f) <
                                settled_share * d_g.rows * users)
                break;
            simd::multiply_add(d_product, d_direction, d_response);
            // Each sum takes long to finish, so a few APs take each step together.
            constexpr size_t together = 8;
            float factor[together];
            for (size_t first = 0; first < d_size.aps; first += together) {
                const size_t end = std::min(first + together, d_size.aps);
                for (size_t m = first; m < end; ++m)
                    factor[m - first] = ratio_or_zero(
                        d_progress[m],
                        pairs.real_dot(d_direction[m * n], d_product[m * n], length));
                for (size_t m = first; m < end; ++m) {
                    cfloat *g = d_g[m * n], *residual = d_residual[m * n];
                    const float stride = factor[m - first];
                    pairs.add_scaled(g, g, stride, d_direction[m * n], length);
                    if (step == steps)
                        continue;
                    pairs.add_scaled(
                        residual, residual, -stride, d_product[m * n], length);
                    d_diagonal.apply_at(pairs, m, d_residual, d_product);
                    const float now = pairs.real_dot(residual, d_product[m * n], length);
                    factor[m - first] =
                        ratio_or_zero(now, std::exchange(d_progress[m], now));
                }
                for (size_t m = first; step < steps && m < end; ++m) {
                    cfloat* direction = d_direction[m * n];
                    pairs.add_scaled(direction,
                                     d_product[m * n],
                                     factor[m - first],
                                     direction,
                                     length);
                    prior.apply_at(pairs, m, d_direction, d_product);
                }
            }
        }
    });
}

// The diagonal blocks of each AP's inverse, to second order in the coupling of the users.
void refiner::update_errors()
{
    simd::vectorised([&, users = d_size.users] {
        for (size_t k = 0; k < users; ++k) {
#pragma omp simd simdlen(8)
            for (size_t i = 0; i < users; ++i)
                d_weights[k][i] = std::norm(d_response[k][i]);
            d_weights[k][k] = 0;
        }
        multiply_real(d_error, d_diagonal, d_weights);
    });
    d_error.sandwich(d_diagonal);
    for (size_t m = 0; m < d_size.aps; ++m) {
        d_error.sum(m, d_block);
        for (size_t i = 0; i < d_block.size(); ++i)
            d_block(i, i) += 1;
        d_sound &= d_z.set(m, d_block);
    }
}

} // namespace gr::cellfree::kernel
