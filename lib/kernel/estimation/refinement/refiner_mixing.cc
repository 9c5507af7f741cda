// SPDX-License-Identifier: GPL-3.0-or-later
// The part of refinement that deals with users mixed into each other's estimates.

#include "refiner.h"

#include "fitted.h"
#include "kernel/math/real_dot.h"
#include "kernel/math/real_product.h"
#include "kernel/math/simd/pairs.h"

#include <cmath>
#include <utility>

namespace gr::cellfree::kernel {
namespace {

constexpr size_t unmix_steps = 2;

constexpr auto unchanged = [](float value) { return value; };

//! Calls body(k, i) for all pairs of users, as vector code along i.
template <class Body>
void for_pairs(size_t users, const Body& body)
{
    for (size_t k = 0; k < users; ++k)
#pragma omp simd simdlen(8)
        for (size_t i = 0; i < users; ++i)
            body(k, i);
}

} // namespace

// Gaussian data cannot tell G from G U for a unitary U: only the pilots and the gains
// can, and plain rounds crawl along U. This takes a Newton step on G (I + E) directly.
// A prior on the symbols does tell. It turns the data's slope Q - n I into
// diag(1 / u) (Q - m^H S) - n I, and stiffens each E_ki.
void refiner::unmix(const soft_symbols* prior, bool in_loop)
{
    const size_t users = d_size.users, width = d_g.stride, square = users * width;
    const float symbols = d_symbols.rows;
    simd::in_pairs([&](auto pairs) {
        for (size_t a = 0; a < d_g.rows; ++a)
            d_pilot_weight[a] = in_loop
                                    ? 1 / (1 + fitted::pilot_floor *
                                                   pairs.real_dot(d_g[a], d_g[a], width))
                                    : 1;
    });
    apply_pilot_curvature(d_g, d_product);
    simd::in_pairs([&](auto pairs) {
        // The match holds the pull of the links' means too, which keeps its weight.
        for (size_t a = 0; a < d_g.rows; ++a) {
            const float weight = d_pilot_weight[a],
                        rest = (1 - weight) * d_present[a / d_size.antennas_per_ap];
            cfloat* row = d_product[a];
            pairs.add_scaled(row, row, -weight, d_pilot_match[a], width);
            pairs.add_scaled(row, row, -rest, d_links->pull[a], width);
        }
        if (prior)
            simd::multiply_adjoint(
                d_gram, prior->mean, d_symbols, simd::update::subtract);
        d_slope.set_zero();
        for (size_t k = 0; k < users; ++k) {
            d_slope[k][k] = -symbols;
            pairs.add_scaled(
                d_slope[k], d_slope[k], 1 / d_prior_variance[k], d_gram[k], width);
        }
        simd::multiply_adjoint(d_slope, d_g, d_product, simd::update::subtract);
    });
    weigh_mixtures(in_loop);

    d_step.set_zero();
    d_search.set_zero();
    double progress = 0;
    for (size_t step = 0; step < unmix_steps; ++step) {
        in_loop ? solve_pilot_groups() : solve_pairs();
        simd::in_pairs([&](auto pairs) {
            const double before = std::exchange(progress, real_dot(d_slope, d_response));
            const float memory = ratio_or_zero(progress, before);
            pairs.add_scaled(
                d_search.data, d_response.data, memory, d_search.data, square);
        });
        simd::multiply(d_direction, d_g, d_search);
        apply_pilot_curvature(d_direction, d_product);
        simd::multiply_adjoint(d_response, d_g, d_product);
        simd::transpose(d_mirrored, d_search);
        simd::in_pairs([&](auto pairs) {
            for_pairs(users, [&](size_t k, size_t i) {
                d_response[k][i] += (symbols + d_stiffness[k][i]) * d_search[k][i] +
                                    symbols * std::conj(d_mirrored[k][i]);
            });
            const float length = ratio_or_zero(progress, real_dot(d_search, d_response));
            pairs.add_scaled(d_step.data, d_step.data, length, d_search.data, square);
            pairs.add_scaled(
                d_slope.data, d_slope.data, -length, d_response.data, square);
        });
    }

    // I + E + E^2 / 2 stays unitary to third order.
    simd::multiply(d_response, d_step, d_step);
    simd::in_pairs([&](auto pairs) {
        pairs.add_scaled(d_step.data, d_step.data, 0.5f, d_response.data, square);
        simd::multiply(d_direction, d_g, d_step);
        pairs.add_scaled(d_g.data, d_g.data, 1, d_direction.data, d_g.rows * width);
    });
}

// The curvature along each E_ki from the gains, and from a prior on the symbols.
void refiner::weigh_mixtures(bool in_loop)
{
    d_diagonal.set_outer(d_g);
    simd::vectorised([&, users = d_size.users, symbols = float(d_symbols.rows)] {
        multiply_real(d_weights, d_diagonal, d_links->prior, true);
        d_powers.clear();
        d_powers.add(d_g, [&](size_t a) { return d_pilot_weight[a]; });
        for_pairs(users, [&](size_t k, size_t i) {
            const float excess = d_prior_energy[i] / d_prior_variance[k] - 1;
            d_stiffness[k][i] = (in_loop ? fitted::mixture_stiffness : 1) * symbols *
                                (excess > 0 ? excess : 0);
        });
        for (size_t k = 0; k < users; ++k) {
            d_energy[k] = d_powers[k];
            if (in_loop)
                d_stiffness[k][k] *= fitted::gain_stiffness / fitted::mixture_stiffness;
        }
        for_pairs(users,
                  [&](size_t k, size_t i) { d_weights[k][i] += 1 + d_stiffness[k][i]; });
        for (size_t k = 0; !in_loop && k < users;
             ++k) // For solve_pairs(), the pilots too.
            for (size_t i = 0; i < users; ++i)
                d_weights[k][i] += d_energy[k] * d_pilot_gram[i][i].real();
        simd::transpose(d_mirrored_weights, d_weights, unchanged);
    });
}

//! out = weight g X^H X + (p R)^-1 g
void refiner::apply_pilot_curvature(const matrix<cfloat>& g, matrix<cfloat>& out)
{
    simd::multiply(d_residual, g, d_pilot_gram);
    simd::in_pairs([&, n = d_size.antennas_per_ap](auto pairs) {
        for (size_t m = 0; m < d_size.aps; ++m) {
            d_links->prior.apply_at(pairs, m, g, out);
            for (size_t a = m * n; a < (m + 1) * n; ++a)
                pairs.add_scaled(
                    out[a], out[a], d_pilot_weight[a], d_residual[a], g.stride);
        }
    });
}

// A preconditioner. It solves for each pair E_ki, E_ik as if the others were fixed.
void refiner::solve_pairs()
{
    simd::transpose(d_mirrored, d_slope);
    simd::vectorised([&, symbols = float(d_symbols.rows)] {
        for_pairs(d_size.users, [&](size_t k, size_t i) {
            const float mirrored = d_mirrored_weights[k][i],
                        share = symbols / (mirrored + symbols);
            d_response[k][i] = (d_slope[k][i] - share * std::conj(d_mirrored[k][i])) *
                               (1 / (d_weights[k][i] + share * mirrored));
        });
    });
}

// The other preconditioner. At a high SNR, a shared pilot pins the sum of its users' E_ki
// far harder than anything pins their differences, and pairs then hardly move. This one
// solves for those E_ki together, by the formula of Sherman and Morrison.
void refiner::solve_pilot_groups()
{
    simd::transpose(d_mirrored, d_slope);
    simd::vectorised([&, count = d_size.users, symbols = float(d_symbols.rows)] {
        double *real = d_group_sums[0], *imag = d_group_sums[1], *size = d_group_sums[2];
        for (const auto& users : d_pilot_groups) {
            const cfloat* pilots = d_pilot_gram[users[0]];
            // Calls body(k, E_ki's slope, how far it gives way, user i's pilot).
            const auto for_group = [&](auto body) {
                for (size_t i : users) {
                    cfloat* slopes = d_mirrored[i];
                    const float* weights = d_mirrored_weights[i];
                    const cdouble pilot(pilots[i].real(), pilots[i].imag());
#pragma omp simd simdlen(8)
                    for (size_t k = 0; k < count; ++k)
                        body(k, slopes[k], double(1 / (weights[k] + symbols)), pilot);
                }
            };
            d_group_sums.set_zero();
            for_group([=](size_t k, cfloat slope, double give, cdouble pilot) {
                const cdouble match =
                    cdouble(slope.real(), slope.imag()) * std::conj(pilot);
                real[k] += give * match.real();
                imag[k] += give * match.imag();
                size[k] += give * std::norm(pilot);
            });
            const double per_energy = ratio_or_zero(1.0f, pilots[users[0]].real());
            for (size_t k = 0; k < count; ++k) {
                const double strength = d_energy[k] * per_energy;
                size[k] = strength / (1 + strength * size[k]);
            }
            for_group([=](size_t k, cfloat& slope, double give, cdouble pilot) {
                const cdouble pinned = size[k] * cdouble(real[k], imag[k]) * pilot;
                slope = { float(give * (slope.real() - pinned.real())),
                          float(give * (slope.imag() - pinned.imag())) };
            });
        }
    });
    simd::transpose(d_response, d_mirrored);
}

// Z holds the errors that are independent between APs, but not how much of one user's
// channel is left in another's estimate. P_ki is what pilots and gains know of that.
void refiner::estimate_mixing()
{
    d_diagonal.set_outer(d_g);
    simd::vectorised([&, users = d_size.users, symbols = float(d_symbols.rows)] {
        const auto unknown = [&](size_t k) -> float {
            return d_prior_variance[k] < 1 ? d_prior_variance[k] : 1;
        };
        multiply_real(d_weights, d_diagonal, d_links->precision, true);
        simd::transpose(d_mirrored_weights, d_weights, unchanged);
        for_pairs(users, [&](size_t k, size_t i) {
            const float known = d_weights[k][i] + 1e-9f,
                        mirrored = d_mirrored_weights[k][i] + 1e-9f;
            const float from_data = 1 / (unknown(k) / symbols + unknown(i) / mirrored);
            d_mirrored_weights[k][i] = 1 / (known + from_data);
        });
        for (size_t k = 0; k < users; ++k) {
            float *terms = d_mirrored_weights[k], sum = terms[k] = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
            for (size_t i = 0; i < users; ++i)
                sum += terms[i];
            d_mixing[k] = fitted::mixing_factor * sum;
        }
    });
}

// An estimate further from the pilots' than their error allows has locked on to another
// user or a turned constellation. Adds the share of its energy that is in excess.
void refiner::add_implausibility(const writable_state& from_pilots)
{
    const size_t antennas = d_g.rows, all = antennas * d_g.stride;
    simd::transpose(d_direction, from_pilots.g);
    simd::in_pairs([&](auto pairs) {
        pairs.conjugate(d_direction.data, d_direction.data, all);
        pairs.add_scaled(d_direction.data, d_g.data, -1, d_direction.data, all);
    });
    d_links->precision.apply(d_direction, d_product);
    double* distance = d_group_sums[0];
    d_group_sums.set_zero();
    simd::vectorised([&] {
        for (size_t a = 0; a < antennas; ++a)
            for (size_t k = 0; k < d_size.users; ++k)
                distance[k] += double(d_product[a][k].real()) * d_direction[a][k].real() +
                               double(d_product[a][k].imag()) * d_direction[a][k].imag();
    });
    const double plausible =
        antennas + fitted::implausible_deviations * std::sqrt(antennas);
    for (size_t k = 0; k < d_size.users; ++k) {
        const double excess = ratio_or_zero<double>(
            std::max(distance[k] - plausible, 0.0), d_weights[k][k]);
        from_pilots.mixing[k] = std::min(1e20, from_pilots.mixing[k] + excess);
    }
}

} // namespace gr::cellfree::kernel
