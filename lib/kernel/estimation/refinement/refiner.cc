// SPDX-License-Identifier: GPL-3.0-or-later
#include "refiner.h"

#include "fitted.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/pairs.h"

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
      d_push(1, d_g.rows),
      d_pilot_weight(d_g.rows),
      d_powers(d_size.users),
      d_energy(d_size.users),
      d_diagonal(d_size),
      d_error(d_size),
      d_z(d_size),
      d_block(d_size.antennas_per_ap),
      d_factors(d_size.antennas_per_ap),
      d_progress(d_size.aps),
      d_present(d_size.aps),
      d_symbols(d_size.data_symbols(), d_size.users),
      d_by_user(d_size.users, round_up(d_size.data_symbols(), matrix<float>::lanes)),
      d_decided(d_by_user.rows, d_by_user.cols),
      d_planes(6, d_by_user.cols),
      d_spread(d_size.users),
      d_doubt(d_size.users),
      d_mixing(d_size.users),
      d_prior_variance(d_size.users),
      d_prior_energy(d_size.users),
      d_filter(d_size),
      d_gram(d_size.users, d_size.users),
      d_step(d_size.users, d_size.users),
      d_slope(d_size.users, d_size.users),
      d_search(d_size.users, d_size.users),
      d_response(d_size.users, d_size.users),
      d_mirrored(d_size.users, d_size.users),
      d_weights(d_size.users, d_size.users),
      d_mirrored_weights(d_size.users, d_size.users),
      d_stiffness(d_size.users, d_size.users),
      d_group_sums(3, d_size.users)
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
    links.has_weak = false;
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
            links.has_weak |= links.prior.first_entry(m, k) >= float(1 / weakest_link);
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
    const auto samples = load(links, in.received, in.prior, out.state);
    const size_t undecided_rounds =
        !decides ? rounds : (rounds + 1) / fitted::rounds_per_undecided;
    for (size_t round = 0; round < rounds; ++round) {
        const bool decide = round >= undecided_rounds;
        if (!decide)
            extrapolate(round);
        if (!filter_symbols(samples, in.prior))
            return false;
        decide ? decide_symbols(in.modulation, round > undecided_rounds)
               : keep_gaussian_symbols();
        fit_channel(
            samples, round == 0 ? first_fit_steps : fit_steps, fitted::settled_share);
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
}

bool refiner::resume(const link_priors& links,
                     const cfloat* received,
                     const soft_symbols* prior,
                     size_t rounds,
                     const writable_state& state,
                     cfloat* unfitted)
{
    const auto samples = load(links, received, prior, state);
    for (size_t round = 0; round < rounds; ++round) {
        extrapolate(round);
        if (!filter_symbols(samples, prior))
            return false;
        keep_gaussian_symbols();
        const size_t blind_steps = round == 0 ? first_fit_steps : fit_steps;
        fit_channel(samples, prior ? resumed_fit_steps : blind_steps, 0);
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
        const float share =
            std::clamp<float>(fitted::pull_factor * freedom / d_size.uplink_symbols(),
                              0.0f,
                              fitted::pull_limit);
        std::fill_n(d_push[0] + m * n, n, share / (1 - share));
    }
    const auto out = dense(unfitted, samples.rows, samples.cols);
    simd::in_pairs([&, push = d_push[0], antennas = out.cols](auto pairs) {
        for (size_t a = 0; a < antennas; ++a)
            pairs.conjugate(d_product[a], d_g[a], d_g.stride, push[a]);
        simd::for_each(antennas, [=](size_t a) { push[a] += 1; });
        for (size_t t = 0; t < out.rows; ++t)
            pairs.scale(out[t], push, samples[t], antennas);
    });
    simd::transpose(d_g_by_user, d_product);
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
    d_filter.begin_block();
    simd::transpose(d_g, state.g);
    simd::in_pairs([&, all = d_g.rows * d_g.stride](auto pairs) {
        pairs.conjugate(d_g.data, d_g.data, all);
        std::copy_n(d_g.data, all, d_previous.data);
        std::copy_n(links.pull.data, all, d_pilot_match.data);
        d_powers.clear();
        if (prior)
            d_powers.add(prior->mean);
    });
    for (size_t m = 0; m < d_size.aps; ++m) {
        const auto z = state.z.part(0, m * n, n, n);
        d_block.fill([&](size_t i, size_t j) { return cdouble(std::conj(z[i][j])); });
        d_sound &= d_z.set(m, d_block);
        d_present[m] =
            std::any_of(d_g[m * n], d_g[(m + 1) * n], [](cfloat g) { return g != 0.0f; });
        if (!d_present[m])
            std::fill(d_pilot_match[m * n], d_pilot_match[(m + 1) * n], 0);
    }
    std::fill(d_doubt.begin(), d_doubt.end(), 1.0f);
    for (size_t k = 0; k < users; ++k) {
        d_prior_variance[k] = prior ? prior->uncertainty(k) : 1;
        d_prior_energy[k] = d_powers[k] / d_size.data_symbols() + d_prior_variance[k];
    }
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
    simd::vectorised(
        [&, g = simd::parts(d_g.data), before = simd::parts(d_previous.data)] {
#pragma omp simd
            for (size_t i = 0; i < 2 * d_g.rows * d_g.stride; ++i)
                g[i] += momentum * (g[i] - std::exchange(before[i], float(g[i])));
        });
}

void refiner::store(const estimator_target& out)
{
    const size_t users = d_size.users, antennas = d_size.antennas(), n = d_block.size();
    const auto store_conjugate = [&](cfloat* rows, size_t m) {
        d_block.fill([&](size_t i, size_t j) { return std::conj(d_block(i, j)); });
        d_block.store(dense(rows, n, antennas), m);
    };
    simd::in_pairs([&](auto pairs) {
        pairs.conjugate(d_product.data, d_g.data, d_g.rows * d_g.stride);
    });
    for (size_t m = 0; m < d_size.aps; ++m) {
        d_z.get(m, d_block);
        store_conjugate(out.state.z.data, m);
        for (size_t k = 0; (out.error_covariance || d_links->has_weak) && k < users; ++k)
            if (d_links->prior.first_entry(m, k) >= float(1 / weakest_link)) {
                for (size_t a = m * n; a < (m + 1) * n; ++a)
                    d_product[a][k] = out.state.g[k][a];
            } else if (out.error_covariance) {
                d_error.get(m, k, d_block);
                store_conjugate(out.error_covariance + k * n * antennas, m);
            }
    }
    simd::transpose(out.state.g, d_product);
}

} // namespace gr::cellfree::kernel
