// SPDX-License-Identifier: GPL-3.0-or-later
#include "refiner.h"

#include "fitted.h"
#include "kernel/math/real_dot.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace gr::cellfree::kernel {
namespace {

//! Warm-started, this many conjugate-gradient steps give the SE of an exact solve.
constexpr size_t fit_steps = 3;
//! The first round starts far from its solution.
constexpr size_t first_fit_steps = 7;
//! A later pass of a turbo loop starts near it.
constexpr size_t resumed_fit_steps = 2;
//! Links weaker than this SNR keep their pilot-only estimate.
constexpr double weakest_link = 1e-12;
//! No direction at an AP counts as weaker than this share, which single precision can
//! hold.
constexpr double weakest_direction = 1e-4;

//! With more users than antennas, no linear filter separates them well enough to decide.
bool makes_decisions(const estimator_input& in)
{
    const dimensions& size = in.modulation.size;
    return in.modulation.has_qam() && size.users <= size.antennas();
}

std::vector<std::vector<size_t>> pilot_groups(const matrix<cfloat>& gram)
{
    constexpr double same_pilot = 0.999;
    std::vector<std::vector<size_t>> groups;
    for (size_t k = 0; k < gram.rows; ++k) {
        const auto own = std::find_if(groups.begin(), groups.end(), [&](auto& users) {
            const size_t i = users[0];
            return std::norm(cdouble(gram[i][k])) >
                   same_pilot * gram[i][i].real() * gram[k][k].real();
        });
        (own == groups.end() ? groups.emplace_back() : *own).push_back(k);
    }
    return groups;
}

} // namespace

refiner::refiner(const pilot_plan& pilots)
    : d_size(pilots.size),
      d_pilots(d_size.tau_p, d_size.users),
      d_pilot_gram(d_size.users, d_size.users),
      d_g(d_size.antennas(), d_size.users),
      d_previous(d_g.rows, d_g.cols),
      d_pilot_match(d_g.rows, d_g.cols),
      d_residual(d_g.rows, d_g.cols),
      d_direction(d_g.rows, d_g.cols),
      d_product(d_g.rows, d_g.cols),
      d_g_by_user(d_g.cols, d_g.rows),
      d_push(d_g.rows),
      d_pilot_weight(d_g.rows),
      d_energy(d_size.users),
      d_diagonal(d_size),
      d_error(d_size),
      d_z(d_size),
      d_block(d_size.antennas_per_ap),
      d_factors(d_size.antennas_per_ap),
      d_progress(d_size.aps),
      d_present(d_size.aps),
      d_symbols(d_size.data_symbols(), d_size.users),
      d_uncertainty(d_size.data_symbols()),
      d_decided(d_size.users, d_size.data_symbols()),
      d_spread(d_size.users),
      d_doubt(d_size.users),
      d_mixing(d_size.users),
      d_prior_variance(d_size.users),
      d_prior_energy(d_size.users),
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
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t t = 0; t < d_size.tau_p; ++t)
            d_pilots[t][k] = float(pilots.scale(k)) * pilots.matrix()[t][k];
    simd::multiply_adjoint(d_pilot_gram, d_pilots, d_pilots);
    d_pilot_groups = pilot_groups(d_pilot_gram);
}

// With no more symbols than users, any channel explains the data.
bool refiner::can_help(const estimator_input& in)
{
    const dimensions& size = in.modulation.size;
    return makes_decisions(in) ? size.data_symbols() > size.users
                               : can_help_blindly(size);
}

bool refiner::can_help_blindly(const dimensions& size)
{
    return size.data_symbols() > size.users &&
           size.data_symbols() >= fitted::least_gaussian_symbols;
}

void refiner::read_beliefs(const link_beliefs& beliefs, link_priors& links)
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    links.sound = true;
    const auto set_inverse =
        [&](link_matrices& inverse, size_t m, size_t k, double least) {
            const double power = d_block.trace() / n;
            const bool heard = power > weakest_link;
            const double loading = !heard  ? weakest_link
                                   : n > 1 ? std::max(weakest_direction * power, least)
                                           : 0;
            d_block.fill([&](size_t i, size_t j) {
                return double(heard) * std::conj(d_block(i, j)) + (i == j) * loading;
            });
            links.sound &= d_factors.factor(d_block);
            d_factors.invert(d_block);
            inverse.set(m, k, d_block);
            return loading;
        };
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t m = 0; m < d_size.aps; ++m) {
            beliefs.covariance(m, k, d_block);
            const double added = set_inverse(links.prior, m, k, 0);
            // The fit may stray along what was added, as far as the pilots let it.
            d_block.load(dense(beliefs.errors + k * n * antennas, n, antennas), m);
            set_inverse(
                links.precision, m, k, added / (1 + added * d_pilot_gram[k][k].real()));
        }
    d_g.set_zero();
    for (size_t link = 0; link < beliefs.means.size(); ++link)
        d_g[link % antennas][link / antennas] = cfloat(std::conj(beliefs.means[link]));
    links.prior.apply(d_g, links.pull);
}

bool refiner::refine(const link_priors& links,
                     const estimator_input& in,
                     const estimator_target& out)
{
    const size_t rounds = in.chosen.count(options::refine);
    const bool decides = makes_decisions(in);
    return simd::vectorised([&] {
        const auto samples = load(links, in.received, in.prior, out.state);
        const size_t undecided_rounds =
            !decides ? rounds : (rounds + 1) / fitted::rounds_per_undecided;
        for (size_t round = 0; round < rounds; ++round) {
            const bool decide = round >= undecided_rounds;
            if (!decide)
                extrapolate(round);
            const auto covariance = filter_symbols(samples, in.prior);
            if (!simd::usable(d_symbols.data, d_symbols.rows * d_symbols.stride))
                return false;
            decide ? decide_symbols(in.modulation, covariance, round > undecided_rounds)
                   : keep_gaussian_symbols(covariance);
            fit_channel(samples, round == 0 ? first_fit_steps : fit_steps);
            update_errors();
            if (!decide)
                unmix(in.prior, false);
        }
        if (has_broken_down())
            return false;
        estimate_mixing();
        for (size_t k = 0; k < d_size.users; ++k)
            out.state.mixing[k] =
                d_mixing[k] * (decides ? std::min(fitted::mixing_per_doubt * d_doubt[k],
                                                  fitted::mixing_limit)
                                       : 1);
        add_implausibility(out.state);
        store(out);
        return true;
    });
}

bool refiner::resume(const link_priors& links,
                     const cfloat* received,
                     const soft_symbols* prior,
                     size_t rounds,
                     const writable_state& state,
                     cfloat* unfitted)
{
    return simd::vectorised([&] {
        const auto samples = load(links, received, prior, state);
        for (size_t round = 0; round < rounds; ++round) {
            extrapolate(round);
            const auto covariance = filter_symbols(samples, prior);
            if (!simd::usable(d_symbols.data, d_symbols.rows * d_symbols.stride))
                return false;
            keep_gaussian_symbols(covariance);
            const size_t blind_steps = round == 0 ? first_fit_steps : fit_steps;
            fit_channel(samples, prior ? resumed_fit_steps : blind_steps);
            update_errors();
            // The Newton step moves the channel without the symbols.
            if (round + 1 == rounds)
                undo_pull(samples, unfitted);
            unmix(prior, true);
        }
        if (has_broken_down())
            return false;
        estimate_mixing();
        std::copy(d_mixing.begin(), d_mixing.end(), state.mixing);
        store({ state });
        return true;
    });
}

bool refiner::has_broken_down() const
{
    return !d_sound || !simd::usable(d_g.data, d_g.rows * d_g.stride);
}

// The fit has absorbed a share h of each AP's samples, which is its degrees of freedom
// over tau_c. Had a sample been left out of it, its residual would be 1 / (1 - h) times
// as large.
void refiner::undo_pull(view<const cfloat> samples, cfloat* unfitted)
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t m = 0; m < d_size.aps; ++m) {
        const float freedom =
            d_size.users - d_error.trace_of_products(d_links->prior, m) / n;
        const float share = std::clamp<float>(
            fitted::pull_factor * freedom / d_size.tau_c, 0.0f, fitted::pull_limit);
        std::fill_n(&d_push[m * n], n, share / (1 - share));
    }
    for (size_t a = 0; a < d_g.rows; ++a)
        for (size_t k = 0; k < d_size.users; ++k)
            d_g_by_user[k][a] = d_push[a] * std::conj(d_g[a][k]);
    const auto out = dense(unfitted, samples.rows, samples.cols);
    for (size_t t = 0; t < out.rows; ++t)
#pragma omp simd
        for (size_t a = 0; a < out.cols; ++a)
            out[t][a] = (1 + d_push[a]) * samples[t][a];
    simd::multiply_subtract(out, d_symbols, d_g_by_user);
}

// Returns the data samples.
view<const cfloat> refiner::load(const link_priors& links,
                                 const cfloat* received,
                                 const soft_symbols* prior,
                                 const channel_state& state)
{
    const size_t users = d_size.users, antennas = d_size.antennas(), n = d_block.size();
    d_links = &links;
    d_sound = links.sound;
    for (size_t m = 0; m < d_size.aps; ++m) {
        const auto z = state.z.part(0, m * n, n, n);
        d_block.fill([&](size_t i, size_t j) { return cdouble(std::conj(z[i][j])); });
        d_sound &= d_z.set(m, d_block);
        for (size_t a = m * n; a < (m + 1) * n; ++a)
            for (size_t k = 0; k < users; ++k)
                d_previous[a][k] = d_g[a][k] = std::conj(state.g[k][a]);
        d_present[m] =
            std::any_of(d_g[m * n], d_g[(m + 1) * n], [](cfloat g) { return g != 0.0f; });
    }
    std::fill(d_doubt.begin(), d_doubt.end(), 1.0f);
    for (size_t k = 0; k < users; ++k) {
        d_prior_variance[k] = prior ? prior->uncertainty(k) : 1;
        d_prior_energy[k] = prior ? prior->energy_of_means(k) + d_prior_variance[k] : 1;
    }
    for (size_t a = 0; a < antennas; ++a)
        for (size_t k = 0; k < users; ++k)
            d_pilot_match[a][k] = links.pull[a][k] * float(d_present[a / n]);
    simd::multiply_adjoint(d_pilot_match,
                           dense(received, d_size.tau_p, antennas),
                           d_pilots,
                           simd::update::add);
    return dense(received + d_size.tau_p * antennas, d_size.data_symbols(), antennas);
}

// Nesterov's momentum.
void refiner::extrapolate(size_t round)
{
    const float momentum = std::max(round - 1.0f, 0.0f) / (round + 2);
    for (size_t i = 0; i < d_g.rows * d_g.stride; ++i)
        d_g.data[i] +=
            momentum * (d_g.data[i] - std::exchange(d_previous.data[i], d_g.data[i]));
}

// The linear MMSE symbols S, and their error covariance. With a prior of mean m and
// variance u, that is (G^H Z^-1 G + diag(1 / u))^-1, and S = m + W (Y - G m).
padded_view<cdouble> refiner::filter_symbols(view<const cfloat> samples,
                                             const soft_symbols* prior)
{
    const size_t users = d_size.users;
    const auto scale_by_prior = [&](const matrix<cdouble>& columns) {
        for (size_t row = 0; prior && row < columns.rows; ++row)
            for (size_t k = 0; k < users; ++k)
                columns[row][k] *= std::sqrt(d_prior_variance[k]);
    };
    for (size_t a = 0; a < d_g.rows; ++a)
        std::copy_n(d_g[a], users, d_wide_g[a]);
    scale_by_prior(d_wide_g);
    d_z.solve(d_whitened, d_wide_g);
    simd::multiply_hermitian(d_wide_gram, d_wide_g, d_whitened);
    d_solver.invert(d_wide_gram, d_covariance);
    scale_by_prior(d_covariance);
    simd::multiply(d_wide_g, d_whitened, d_covariance);
    for (size_t a = 0; a < d_g.rows; ++a)
        for (size_t k = 0; k < users; ++k)
            d_product[a][k] = cfloat(d_wide_g[a][k]);
    simd::multiply(d_symbols, samples, d_product);
    if (!prior)
        return d_covariance;

    d_step.set_identity();
    simd::multiply_adjoint(d_step, d_g, d_product, simd::update::subtract);
    simd::multiply_add(d_symbols, prior->mean, d_step);
    for (size_t k = 0; k < users; ++k)
        for (size_t i = 0; i < users; ++i)
            d_covariance[k][i] *= std::sqrt(d_prior_variance[k]);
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

void refiner::decide_symbols(const modulation_plan& modulation,
                             padded_view<cdouble> covariance,
                             bool after_decisions)
{
    const size_t users = d_size.users, count = d_symbols.rows;
    // Pushing each symbol away from its last decision lets wrong decisions be undone.
    const float push =
        after_decisions ? std::min(fitted::push_factor * users / (d_size.tau_c - users),
                                   fitted::push_limit)
                        : 0;
    estimate_mixing();
    for (size_t k = 0; k < users; ++k) {
        const double error = std::clamp(covariance[k][k].real(), 1e-12, 1 - 1e-9);
        const float scale = (1 + push) / (1 - error);
        // A symbol suffers from mixing only as far as it rests on the samples, not the
        // prior.
        const float from_samples =
            std::min((1 - error / d_prior_variance[k]) / (1 - error), 1.0);
        const float variance =
            error / (1 - error) +
            from_samples * from_samples * d_mixing[k] *
                std::min(fitted::mixing_per_doubt_in_rounds * d_doubt[k], 1.0f);
        cfloat* decided = d_decided[k];
        for (size_t t = 0; t < count; ++t)
            decided[t] =
                scale * d_symbols[t][k] - (after_decisions ? push * decided[t] : 0);
        d_demapper.observe(modulation.qam(k), { decided }, { &variance, 0 });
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

//! out = g gram + (p R)^-1 g
void refiner::apply_curvature(const matrix<cfloat>& g,
                              const matrix<cfloat>& gram,
                              matrix<cfloat>& out)
{
    d_links->prior.apply(g, out);
    simd::multiply_add(out, g, gram);
}

// Each AP's rows g solve g (X^H X + Q) + (p R)^-1 g = its samples times [X; S]. The
// systems differ only in the second term, so one product takes a step for all of them.
void refiner::fit_channel(view<const cfloat> samples, size_t steps)
{
    const size_t users = d_size.users, n = d_block.size(), length = n * d_g.stride;
    for (size_t k = 0; k < users; ++k)
        for (size_t i = 0; i < users; ++i)
            d_response[k][i] = d_gram[k][i] + d_pilot_gram[k][i];
    float* on_diagonal = d_weights[0];
    for (size_t k = 0; k < users; ++k)
        on_diagonal[k] = d_response[k][k].real();
    d_sound &= d_diagonal.set_inverse(d_links->prior, on_diagonal, d_present.data());

    simd::multiply_adjoint(d_residual, samples, d_symbols);
    apply_curvature(d_g, d_response, d_product);
    for (size_t i = 0; i < d_g.rows * d_g.stride; ++i)
        d_residual.data[i] += d_pilot_match.data[i] - d_product.data[i];
    d_diagonal.apply(d_residual, d_direction);
    for (size_t m = 0; m < d_size.aps; ++m)
        d_progress[m] = real_dot(d_residual[m * n], d_direction[m * n], length);

    for (size_t step = 0; step < steps; ++step) {
        apply_curvature(d_direction, d_response, d_product);
        for (size_t m = 0; m < d_size.aps; ++m) {
            cfloat *g = d_g[m * n], *residual = d_residual[m * n];
            const cfloat *direction = d_direction[m * n], *product = d_product[m * n];
            const float stride =
                ratio_or_zero(d_progress[m], real_dot(direction, product, length));
#pragma omp simd
            for (size_t i = 0; i < length; ++i) {
                g[i] += stride * direction[i];
                residual[i] -= stride * product[i];
            }
        }
        if (step + 1 == steps)
            break;
        d_diagonal.apply(d_residual, d_product);
        for (size_t m = 0; m < d_size.aps; ++m) {
            cfloat *direction = d_direction[m * n], *product = d_product[m * n];
            const float progress = real_dot(d_residual[m * n], product, length);
            const float memory =
                ratio_or_zero(progress, std::exchange(d_progress[m], progress));
            for (size_t i = 0; i < length; ++i)
                direction[i] = product[i] + memory * direction[i];
        }
    }
}

// The diagonal blocks of each AP's inverse, to second order in the coupling of the users.
void refiner::update_errors()
{
    const size_t users = d_size.users;
    for (size_t k = 0; k < users; ++k) {
        for (size_t i = 0; i < users; ++i)
            d_weights[k][i] = std::norm(d_response[k][i]);
        d_weights[k][k] = 0;
    }
    simd::multiply_real(d_error, d_diagonal, d_weights);
    d_error.sandwich(d_diagonal);
    for (size_t m = 0; m < d_size.aps; ++m) {
        d_error.sum(m, d_block);
        for (size_t i = 0; i < d_block.size(); ++i)
            d_block(i, i) += 1;
        d_sound &= d_z.set(m, d_block);
    }
}

void refiner::store(const estimator_target& out)
{
    const size_t users = d_size.users, antennas = d_size.antennas(), n = d_block.size();
    const auto store_conjugate = [&](cfloat* rows, size_t m) {
        d_block.fill([&](size_t i, size_t j) { return std::conj(d_block(i, j)); });
        d_block.store(dense(rows, n, antennas), m);
    };
    for (size_t m = 0; m < d_size.aps; ++m) {
        d_z.get(m, d_block);
        store_conjugate(out.state.z.data, m);
        for (size_t k = 0; k < users; ++k) {
            if (d_links->prior.first_entry(m, k) >= float(1 / weakest_link))
                continue;
            for (size_t a = m * n; a < (m + 1) * n; ++a)
                out.state.g[k][a] = std::conj(d_g[a][k]);
            if (out.error_covariance) {
                d_error.get(m, k, d_block);
                store_conjugate(out.error_covariance + k * n * antennas, m);
            }
        }
    }
}

} // namespace gr::cellfree::kernel
