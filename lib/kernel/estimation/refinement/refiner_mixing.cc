// SPDX-License-Identifier: GPL-3.0-or-later
// The part of refinement that deals with users mixed into each other's estimates.

#include "refiner.h"

#include "fitted.h"
#include "kernel/math/real_dot.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <utility>

namespace gr::cellfree::kernel {
namespace {

constexpr size_t unmix_steps = 2;

} // namespace

// Gaussian data cannot tell G from G U for a unitary U: only the pilots and the gains
// can, and plain rounds crawl along U. This takes a Newton step on G (I + E) directly.
// A prior on the symbols does tell. It turns the data's slope Q - n I into
// diag(1 / u) (Q - m^H S) - n I, and stiffens each E_ki.
void refiner::unmix(const soft_symbols* prior, bool in_loop)
{
    simd::vectorised([&] {
        const size_t users = d_size.users;
        const float symbols = d_symbols.rows;
        const auto for_pairs = [users](auto&& body) {
            for (size_t k = 0; k < users; ++k)
                for (size_t i = 0; i < users; ++i)
                    body(k, i);
        };

        for (size_t a = 0; a < d_g.rows; ++a)
            d_pilot_weight[a] =
                in_loop
                    ? 1 / (1 + fitted::pilot_floor * real_dot(d_g[a], d_g[a], d_g.stride))
                    : 1;
        apply_pilot_curvature(d_g, d_product);
        for (size_t a = 0; a < d_g.rows; ++a) {
            // The match holds the pull of the links' means too, which keeps its weight.
            const float weight = d_pilot_weight[a],
                        rest = (1 - weight) * d_present[a / d_size.antennas_per_ap];
            for (size_t k = 0; k < users; ++k)
                d_product[a][k] = weight * d_pilot_match[a][k] +
                                  rest * d_links->pull[a][k] - d_product[a][k];
        }
        d_diagonal.set_outer(d_g);
        simd::multiply_adjoint(d_slope, d_g, d_product);
        if (prior)
            simd::multiply_adjoint(
                d_gram, prior->mean, d_symbols, simd::update::subtract);
        for_pairs([&](size_t k, size_t i) {
            d_slope[k][i] += d_gram[k][i] / float(d_prior_variance[k]);
        });
        const auto stiffening = [&](size_t k, size_t i) -> float {
            const float factor = !in_loop ? 1
                                 : k == i ? fitted::gain_stiffness
                                          : fitted::mixture_stiffness;
            return factor * symbols *
                   std::max(d_prior_energy[i] / d_prior_variance[k] - 1, 0.0);
        };
        for (size_t k = 0; k < users; ++k)
            d_slope[k][k] -= symbols;

        simd::multiply_real(d_weights, d_diagonal, d_links->prior, true);
        for (size_t k = 0; k < users; ++k) {
            float energy = 0;
            for (size_t a = 0; a < d_g.rows; ++a)
                energy += d_pilot_weight[a] * std::norm(d_g[a][k]);
            d_energy[k] = energy;
            for (size_t i = 0; i < users; ++i)
                d_weights[k][i] += 1 + stiffening(k, i);
        }
        d_step.set_zero();
        d_search.set_zero();
        double progress = 0;
        for (size_t step = 0; step < unmix_steps; ++step) {
            in_loop ? solve_pilot_groups() : solve_pairs();
            const double before = std::exchange(progress, real_dot(d_slope, d_response));
            const float memory = ratio_or_zero(progress, before);
            for_pairs([&](size_t k, size_t i) {
                d_search[k][i] = d_response[k][i] + memory * d_search[k][i];
            });

            simd::multiply(d_direction, d_g, d_search);
            apply_pilot_curvature(d_direction, d_product);
            simd::multiply_adjoint(d_response, d_g, d_product);
            for_pairs([&](size_t k, size_t i) {
                d_response[k][i] +=
                    symbols * (d_search[k][i] + std::conj(d_search[i][k])) +
                    stiffening(k, i) * d_search[k][i];
            });
            const float length = ratio_or_zero(progress, real_dot(d_search, d_response));
            for_pairs([&](size_t k, size_t i) {
                d_step[k][i] += length * d_search[k][i];
                d_slope[k][i] -= length * d_response[k][i];
            });
        }

        // I + E + E^2 / 2 stays unitary to third order.
        simd::multiply(d_response, d_step, d_step);
        for_pairs([&](size_t k, size_t i) { d_step[k][i] += 0.5f * d_response[k][i]; });
        simd::multiply(d_direction, d_g, d_step);
        for (size_t i = 0; i < d_g.rows * d_g.stride; ++i)
            d_g.data[i] += d_direction.data[i];
    });
}

//! out = weight g X^H X + (p R)^-1 g
void refiner::apply_pilot_curvature(const matrix<cfloat>& g, matrix<cfloat>& out)
{
    for (size_t a = 0; a < g.rows; ++a)
        for (size_t k = 0; k < g.cols; ++k)
            d_residual[a][k] = d_pilot_weight[a] * g[a][k];
    d_links->prior.apply(g, out);
    simd::multiply_add(out, d_residual, d_pilot_gram);
}

// A preconditioner. It solves for each pair E_ki, E_ik as if the others were fixed.
void refiner::solve_pairs()
{
    const float symbols = d_symbols.rows;
    const auto curvature = [&](size_t k, size_t i) {
        return d_weights[k][i] + d_energy[k] * d_pilot_gram[i][i].real();
    };
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t i = 0; i < d_size.users; ++i) {
            const float mirrored = curvature(i, k),
                        share = symbols / (mirrored + symbols);
            d_response[k][i] = (d_slope[k][i] - share * std::conj(d_slope[i][k])) *
                               (1 / (curvature(k, i) + share * mirrored));
        }
}

// The other preconditioner. At a high SNR, a shared pilot pins the sum of its users' E_ki
// far harder than anything pins their differences, and pairs then hardly move. This one
// solves for those E_ki together, by the formula of Sherman and Morrison.
void refiner::solve_pilot_groups()
{
    for (size_t k = 0; k < d_size.users; ++k)
        for (const auto& users : d_pilot_groups) {
            const cfloat* pilot = d_pilot_gram[users[0]];
            const auto give = [&](size_t i) {
                return 1.0 / (d_weights[k][i] + d_symbols.rows);
            };
            const double strength =
                ratio_or_zero<double>(d_energy[k], pilot[users[0]].real());
            cdouble match = 0;
            double size = 1;
            for (size_t i : users) {
                match += give(i) * cdouble(d_slope[k][i]) * cdouble(std::conj(pilot[i]));
                size += give(i) * strength * std::norm(cdouble(pilot[i]));
            }
            match *= strength / size;
            for (size_t i : users)
                d_response[k][i] = cfloat(
                    give(i) * (cdouble(d_slope[k][i]) - match * cdouble(pilot[i])));
        }
}

// Z holds the errors that are independent between APs, but not how much of one user's
// channel is left in another's estimate. P_ki is what pilots and gains know of that.
void refiner::estimate_mixing()
{
    simd::vectorised([&] {
        const size_t users = d_size.users;
        const double symbols = d_symbols.rows;
        const auto unknown = [&](size_t k) { return std::min(d_prior_variance[k], 1.0); };
        d_diagonal.set_outer(d_g);
        simd::multiply_real(d_weights, d_diagonal, d_links->precision, true);
        for (size_t k = 0; k < users; ++k) {
            double sum = 0;
            for (size_t i = 0; i < users; ++i) {
                const double known = d_weights[k][i] + 1e-9,
                             mirrored = d_weights[i][k] + 1e-9;
                const double from_data =
                    1 / (unknown(k) / symbols + unknown(i) / mirrored);
                sum += i == k ? 0 : 1 / (known + from_data);
            }
            d_mixing[k] = fitted::mixing_factor * sum;
        }
    });
}

// An estimate further from the pilots' than their error allows has locked on to another
// user or a turned constellation. Adds the share of its energy that is in excess.
void refiner::add_implausibility(const writable_state& from_pilots)
{
    const size_t antennas = d_g.rows;
    for (size_t a = 0; a < antennas; ++a)
        for (size_t k = 0; k < d_size.users; ++k)
            d_direction[a][k] = d_g[a][k] - std::conj(from_pilots.g[k][a]);
    d_links->precision.apply(d_direction, d_product);
    const double plausible =
        antennas + fitted::implausible_deviations * std::sqrt(antennas);
    for (size_t k = 0; k < d_size.users; ++k) {
        double distance = 0;
        for (size_t a = 0; a < antennas; ++a)
            distance +=
                (cdouble(d_product[a][k]) * cdouble(std::conj(d_direction[a][k]))).real();
        const double excess =
            ratio_or_zero<double>(std::max(distance - plausible, 0.0), d_weights[k][k]);
        from_pilots.mixing[k] = std::min(1e20, from_pilots.mixing[k] + excess);
    }
}

} // namespace gr::cellfree::kernel
