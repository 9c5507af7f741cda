// SPDX-License-Identifier: GPL-3.0-or-later
#include "refiner.h"

#include "real_dot.h"
#include "simd/rows.h"
#include "simd/vectorised.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace gr::cellfree::kernel {
namespace {

//! Warm-started, this many conjugate-gradient steps give the SE of an exact solve.
constexpr size_t fit_steps = 3;
//! The first round starts far from its solution.
constexpr size_t first_fit_steps = 7;
//! Links weaker than this SNR keep their pilot-only estimate.
constexpr double weakest_link = 1e-12;

} // namespace

refiner::refiner(const network& net)
    : d_network(net),
      d_size(net.size()),
      d_decides(makes_decisions(net)),
      d_pilots(d_size.tau_p, d_size.users),
      d_pilot_gram(d_size.users, d_size.users),
      d_prior(d_size.antennas(), d_size.users),
      d_g(d_size.antennas(), d_size.users),
      d_previous(d_g.rows, d_g.cols),
      d_pilot_match(d_g.rows, d_g.cols),
      d_residual(d_g.rows, d_g.cols),
      d_direction(d_g.rows, d_g.cols),
      d_product(d_g.rows, d_g.cols),
      d_diagonal(d_g.rows, d_g.cols),
      d_precision(d_g.rows, d_g.cols),
      d_error(d_g.rows, d_g.cols),
      d_z(d_g.rows),
      d_progress(d_g.rows),
      d_present(d_g.rows),
      d_symbols(d_size.data_symbols(), d_size.users),
      d_uncertainty(d_size.data_symbols()),
      d_decided(d_size.users, net.has_qam() ? d_size.data_symbols() : 0),
      d_spread(d_size.users),
      d_doubt(d_size.users),
      d_mixing(d_size.users),
      d_wide_g(d_g.rows, d_g.cols),
      d_whitened(d_g.rows, d_g.cols),
      d_wide_gram(d_size.users, d_size.users),
      d_covariance(d_size.users, d_size.users),
      d_solver(d_size.users),
      d_demapper(d_size.data_symbols()),
      d_gram(d_size.users, d_size.users),
      d_step(d_size.users, d_size.users),
      d_slope(d_size.users, d_size.users),
      d_search(d_size.users, d_size.users),
      d_response(d_size.users, d_size.users),
      d_weights(d_size.users, d_size.users)
{
    for (size_t k = 0; k < d_size.users; ++k) {
        const double power = net.spec().power_mw[k];
        const float scale = net.pilot_scale(k);
        for (size_t t = 0; t < d_size.tau_p; ++t)
            d_pilots[t][k] = scale * net.pilots()[t][k];
        for (size_t m = 0; m < d_size.aps; ++m)
            d_prior[m][k] = 1 / std::max(power * net.gain(m, k), weakest_link);
    }
    simd::multiply_adjoint(d_pilot_gram, d_pilots, d_pilots);
}

bool refiner::refine(const cfloat* received,
                     size_t rounds,
                     const float* pilot_error,
                     const estimator_output& out)
{
    const size_t antennas = d_size.antennas();
    const auto samples =
        dense(received + d_size.tau_p * antennas, d_size.data_symbols(), antennas);
    return simd::vectorised([&] {
        load(received, out.state, pilot_error);
        // Decisions made too early confirm themselves, so the first rounds make none.
        const size_t undecided_rounds = !d_decides ? rounds : (rounds + 1) / 3;
        for (size_t round = 0; round < rounds; ++round) {
            const bool decide = round >= undecided_rounds;
            if (!decide)
                extrapolate(round);
            const auto covariance = filter_symbols(samples);
            if (!simd::usable(d_symbols.data, d_symbols.rows * d_symbols.stride))
                return false;
            decide ? decide_symbols(covariance, round > undecided_rounds)
                   : keep_gaussian_symbols(covariance);
            fit_channel(samples, round == 0 ? first_fit_steps : fit_steps);
            update_errors();
            if (!decide)
                unmix();
        }
        if (!simd::usable(d_g.data, antennas * d_g.stride))
            return false;
        estimate_mixing();
        store(out);
        return true;
    });
}

void refiner::load(const cfloat* received, const cfloat* state, const float* pilot_error)
{
    const size_t users = d_size.users, antennas = d_size.antennas();
    for (size_t a = 0; a < antennas; ++a) {
        d_z[a] = state[users * antennas + a].real();
        for (size_t k = 0; k < users; ++k)
            d_previous[a][k] = d_g[a][k] = std::conj(state[k * antennas + a]);
        for (size_t k = 0; k < users; ++k)
            d_precision[a][k] =
                1 / std::max<float>(pilot_error[k * antennas + a], weakest_link);
        d_present[a] =
            std::any_of(d_g[a], d_g[a] + users, [](cfloat g) { return g != 0.0f; });
    }
    std::fill(d_doubt.begin(), d_doubt.end(), 1.0f);
    simd::multiply_adjoint(
        d_pilot_match, dense(received, d_size.tau_p, antennas), d_pilots);
}

// Nesterov's momentum.
void refiner::extrapolate(size_t round)
{
    const float momentum = std::max(round - 1.0f, 0.0f) / (round + 2);
    for (size_t i = 0; i < d_g.rows * d_g.stride; ++i)
        d_g.data[i] +=
            momentum * (d_g.data[i] - std::exchange(d_previous.data[i], d_g.data[i]));
}

// The linear MMSE symbols S. Returns their error covariance.
padded_view<cdouble> refiner::filter_symbols(view<const cfloat> samples)
{
    const size_t users = d_size.users;
    for (size_t a = 0; a < d_g.rows; ++a) {
        const double scale = 1 / d_z[a];
        for (size_t k = 0; k < users; ++k)
            d_whitened[a][k] = scale * (d_wide_g[a][k] = d_g[a][k]);
    }
    simd::multiply_hermitian(d_wide_gram, d_wide_g, d_whitened);
    d_solver.invert(d_wide_gram, d_covariance);
    simd::multiply(d_wide_g, d_whitened, d_covariance);
    for (size_t a = 0; a < d_g.rows; ++a)
        for (size_t k = 0; k < users; ++k)
            d_product[a][k] = cfloat(d_wide_g[a][k]);
    simd::multiply(d_symbols, samples, d_product);
    return d_covariance;
}

// Both of these leave Q = E[S^H S] in d_gram.
void refiner::keep_gaussian_symbols(padded_view<cdouble> covariance)
{
    simd::multiply_hermitian(d_gram, d_symbols, d_symbols);
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t i = 0; i < d_size.users; ++i)
            d_gram[k][i] += cfloat(double(d_symbols.rows) * covariance[k][i]);
}

void refiner::decide_symbols(padded_view<cdouble> covariance, bool after_decisions)
{
    const size_t users = d_size.users, count = d_symbols.rows;
    // The fit drew each symbol toward its last decision, by about users / tau_c of the
    // way. Pushing it back out, and somewhat further, lets wrong decisions be undone.
    const float push =
        after_decisions ? std::min(1.6f * users / (d_size.tau_c - users), 0.6f) : 0;
    estimate_mixing();
    for (size_t k = 0; k < users; ++k) {
        const double error = std::clamp(covariance[k][k].real(), 1e-12, 1 - 1e-9);
        const float scale = (1 + push) / (1 - error);
        const float variance =
            error / (1 - error) + d_mixing[k] * std::min(1.5f * d_doubt[k], 1.0f);
        cfloat* decided = d_decided[k];
        for (size_t t = 0; t < count; ++t)
            decided[t] =
                scale * d_symbols[t][k] - (after_decisions ? push * decided[t] : 0);
        d_demapper.observe(d_network.qam(k), { decided }, { &variance, 0 });
        d_demapper.moments({ decided }, d_uncertainty.data());
        for (size_t t = 0; t < count; ++t)
            d_symbols[t][k] = decided[t];
        d_spread[k] = std::accumulate(d_uncertainty.begin(), d_uncertainty.end(), 0.0f);
        d_doubt[k] = d_spread[k] / count * (1 + variance) / variance;
    }
    simd::multiply_hermitian(d_gram, d_symbols, d_symbols);
    for (size_t k = 0; k < users; ++k)
        d_gram[k][k] += d_spread[k];
}

//! out = g gram + g / (p beta)
void refiner::apply_curvature(const matrix<cfloat>& g,
                              const matrix<cfloat>& gram,
                              matrix<cfloat>& out)
{
    simd::vectorised([&] {
        for (size_t a = 0; a < g.rows; ++a)
            for (size_t k = 0; k < g.cols; ++k)
                out[a][k] = d_prior[a][k] * g[a][k];
        simd::multiply_add(out, g, gram);
    });
}

// Each AP's row g solves g (X^H X + Q + diag 1 / (p beta)) = its samples times [X; S].
// The systems differ only on the diagonal, so one product takes a step for all of them.
void refiner::fit_channel(view<const cfloat> samples, size_t steps)
{
    const size_t users = d_size.users;
    for (size_t k = 0; k < users; ++k)
        for (size_t i = 0; i < users; ++i)
            d_response[k][i] = d_gram[k][i] + d_pilot_gram[k][i];
    float* on_diagonal = d_weights[0];
    for (size_t k = 0; k < users; ++k)
        on_diagonal[k] = d_response[k][k].real();

    simd::multiply_adjoint(d_residual, samples, d_symbols);
    apply_curvature(d_g, d_response, d_product);
    for (size_t a = 0; a < d_g.rows; ++a) {
        const float present = d_present[a];
        for (size_t k = 0; k < users; ++k) {
            d_diagonal[a][k] = present / (on_diagonal[k] + d_prior[a][k]);
            d_residual[a][k] += d_pilot_match[a][k] - d_product[a][k];
            d_direction[a][k] = d_diagonal[a][k] * d_residual[a][k];
        }
        d_progress[a] = real_dot(d_residual[a], d_direction[a], users);
    }

    for (size_t step = 0; step < steps; ++step) {
        apply_curvature(d_direction, d_response, d_product);
        for (size_t a = 0; a < d_g.rows; ++a) {
            cfloat *direction = d_direction[a], *product = d_product[a];
            const float length =
                ratio_or_zero(d_progress[a], real_dot(direction, product, users));
#pragma omp simd
            for (size_t k = 0; k < users; ++k) {
                d_g[a][k] += length * direction[k];
                d_residual[a][k] -= length * product[k];
                product[k] = d_diagonal[a][k] * d_residual[a][k];
            }
            const float progress = real_dot(d_residual[a], product, users);
            const float memory =
                ratio_or_zero(progress, std::exchange(d_progress[a], progress));
            for (size_t k = 0; k < users; ++k)
                direction[k] = product[k] + memory * direction[k];
        }
    }
}

// The diagonal of each AP's inverse, to second order in the off-diagonal entries.
void refiner::update_errors()
{
    const size_t users = d_size.users;
    for (size_t k = 0; k < users; ++k) {
        for (size_t i = 0; i < users; ++i)
            d_weights[k][i] = std::norm(d_response[k][i]);
        d_weights[k][k] = 0;
    }
    simd::multiply_real(d_error, d_diagonal, d_weights);
    for (size_t a = 0; a < d_g.rows; ++a) {
        float total = 0;
#pragma omp simd reduction(+ : total)
        for (size_t k = 0; k < users; ++k)
            total += d_error[a][k] =
                d_diagonal[a][k] * (1 + d_diagonal[a][k] * d_error[a][k]);
        d_z[a] = 1 + total;
    }
}

void refiner::store(const estimator_output& out) const
{
    const size_t users = d_size.users, antennas = d_size.antennas();
    // Sure decisions settle the mixing; doubtful ones leave it, and add their own errors.
    for (size_t k = 0; k < users; ++k) {
        const double share = !d_decides ? 1 : std::min(4 * d_doubt[k], 1.3f);
        out.mixing[k] = std::min(
            1e20, share * d_mixing[k] + implausibility(k, out.state + k * antennas));
    }
    for (size_t a = 0; a < antennas; ++a) {
        out.state[users * antennas + a] = d_z[a];
        for (size_t k = 0; k < users; ++k) {
            if (d_prior[a][k] >= float(1 / weakest_link))
                continue;
            out.state[k * antennas + a] = std::conj(d_g[a][k]);
            if (out.error_covariance)
                out.error_covariance[k * antennas + a] = d_error[a][k];
        }
    }
}

} // namespace gr::cellfree::kernel
