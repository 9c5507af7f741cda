// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse.h"

#include "japsic.h"
#include "kernel/detection/figures.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <utility>

namespace gr::cellfree::kernel {

namespace {

// These limits are empirical.

//! Below this many users, folding the stages into a matrix is as fast or faster, and
//! exact.
constexpr size_t least_users = 128;
//! The sparse form pays while users select at most one AP in this many.
constexpr size_t least_sparsity = 6;

// With both of these, 95 % of the gains and SINRs are within 0.5 dB of the folded form's.
constexpr double most_roughness = 0.035;
constexpr double most_mean_error_db = 0.08;

double distance_db(double a, double b)
{
    return a == b ? 0 : std::abs(10 * std::log10(a / b));
}

} // namespace

bool sparse_japsic::suits(const dimensions& size)
{
    return size.users >= least_users && size.antennas_per_ap == 1;
}

sparse_japsic::sparse_japsic(const knowledge& known)
    : d_size(known.size),
      d_links(known, d_size.users * d_size.aps / least_sparsity),
      d_neighbourhoods(d_size.users),
      d_order(d_size.users),
      d_turn(d_size.users),
      d_inverse_gain(d_size.users),
      d_residual(d_size.antennas()),
      d_estimates(d_size.users)
{
}

bool sparse_japsic::weigh(const detector_input& in, const detector_figures& out)
{
    const simd::flush_denormals quiet_input;
    const selection_rule rule(in);
    if (!rule.selects() || rule.given || in.prior ||
        !in.chosen->is(options::schedule, "serial") ||
        !in.chosen->is(options::decisions, "linear") ||
        !d_links.load(in.state, rule, out) || !(d_links.roughness() <= most_roughness))
        return false;
    const auto& strength = d_links.strength();
    if (!std::all_of(strength.begin(), strength.end(), [](float a) { return a < 1e30f; }))
        return false;

    order_by_falling(strength.data(), d_order);
    for (size_t turn = 0; turn < d_size.users; ++turn)
        d_turn[d_order[turn]] = turn;
    if (!d_neighbourhoods.find(d_links, d_turn))
        return false;
    d_stages = in.chosen->count(options::stages);
    d_predicted = out.predicted;
    // Using all links costs as much as one more data symbol per user.
    if (d_size.users <= d_size.data_symbols() || !predict_from_neighbours(in.state))
        for (size_t first = 0; first < d_size.users; first += lanes)
            predict_from_all_links(
                &d_order[first], std::min(lanes, d_size.users - first), in.state);
    return true;
}

bool sparse_japsic::predict_from_neighbours(const channel_state& state)
{
    d_neighbourhoods.predict(
        d_links, d_stages, state, d_inverse_gain.data(), d_predicted);
    size_t sample[lanes];
    double sinr[lanes], scale[lanes];
    for (size_t lane = 0; lane < lanes; ++lane) {
        const size_t k = sample[lane] = d_order[(lane + 0.5) * d_size.users / lanes];
        sinr[lane] = d_predicted[k];
        scale[lane] = std::norm(cdouble(d_inverse_gain[k]));
    }
    predict_from_all_links(sample, lanes, state);
    double error_db = 0;
    for (size_t lane = 0; lane < lanes; ++lane)
        error_db += std::max(
            distance_db(sinr[lane], d_predicted[sample[lane]]),
            distance_db(scale[lane], std::norm(cdouble(d_inverse_gain[sample[lane]]))));
    return error_db <= most_mean_error_db * lanes;
}

// As in neighbourhoods::predict, but on all links: starting from s_k = -1 feeds the
// stages user k alone. They leave e = -V t, which gives B t and t^H B t.
void sparse_japsic::predict_from_all_links(const size_t* users,
                                           size_t count,
                                           const channel_state& state)
{
    std::fill(d_residual.begin(), d_residual.end(), symbols{});
    std::fill(d_estimates.begin(), d_estimates.end(), symbols{});
    for (size_t lane = 0; lane < count; ++lane)
        d_estimates[users[lane]].re[lane] = -1;
    cdouble gain[lanes] = {};
    float disturbance[lanes] = {};
    const auto add_power = [&](const symbols& x, float weight) {
#pragma omp simd
        for (size_t lane = 0; lane < lanes; ++lane)
            disturbance[lane] +=
                weight * (x.re[lane] * x.re[lane] + x.im[lane] * x.im[lane]);
    };
    simd::vectorised([&](auto target) {
        using floats = typename decltype(target)::floats;
        for (size_t stage = 0; stage <= d_stages; ++stage)
            for (auto k = d_order.rbegin(); k != d_order.rend(); ++k)
                visit<floats>(*k);
        for (size_t k = 0; k < d_size.users; ++k)
            filter(k, reinterpret_cast<packed<floats>&>(d_estimates[k]));
        for (size_t lane = 0; lane < count; ++lane) {
            symbols& own = d_estimates[users[lane]];
            gain[lane] =
                -cdouble(std::exchange(own.re[lane], 0), std::exchange(own.im[lane], 0));
        }
        for (const symbols& leak : d_estimates)
            add_power(leak, 1);
        for (size_t m = 0; m < d_residual.size(); ++m)
            add_power(d_residual[m], 1 / d_links.noise()[m]);
    });
    for (size_t lane = 0; lane < count; ++lane) {
        const size_t k = users[lane];
        const prediction result(gain[lane], disturbance[lane], state.mixing_of(k));
        d_predicted[k] = result.sinr;
        d_inverse_gain[k] = cfloat(result.inverse_gain);
    }
}

bool sparse_japsic::detect(const data_block& data)
{
    const simd::flush_denormals quiet_input;
    const size_t count = d_size.data_symbols(), users = d_size.users;
    if (!simd::usable(data.samples, count * d_size.antennas()))
        return false;
    simd::vectorised([&, stages = d_stages](auto target) {
        for (size_t first = 0; first < count; first += lanes) {
            const size_t length = std::min(lanes, count - first);
            load(data.samples + first * d_size.antennas(), length);
            for (size_t stage = 0; stage <= stages; ++stage)
                for (size_t k : d_order)
                    visit<typename decltype(target)::floats>(k);
            store(data.symbols + first * users, length);
        }
    });
    if (data.variance)
        error_variances(count, users, d_predicted, data.variance);
    return simd::usable(data.symbols, count * users);
}

// v_k^H Z'^-1 e
template <class Vector>
void sparse_japsic::filter(size_t k, packed<Vector>& sum) const
{
    const auto* residual = reinterpret_cast<const packed<Vector>*>(d_residual.data());
    packed<Vector> by_real{}, by_imag{};
    for (const auto& link : d_links.of_user(k)) {
        const packed<Vector>& e = residual[link.ap];
#pragma GCC unroll 4
        for (size_t i = 0; i < packed<Vector>::parts; ++i) {
            by_real.re[i] += link.filter.real() * e.re[i];
            by_real.im[i] += link.filter.real() * e.im[i];
            by_imag.re[i] += link.filter.imag() * e.im[i];
            by_imag.im[i] += link.filter.imag() * e.re[i];
        }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < packed<Vector>::parts; ++i) {
        sum.re[i] = by_real.re[i] - by_imag.re[i];
        sum.im[i] = by_real.im[i] + by_imag.im[i];
    }
}

// delta = (v_k^H Z'^-1 e - s_k) / (a_k + 1);   s_k += delta;   e -= v_k delta
template <class Vector>
void sparse_japsic::visit(size_t k)
{
    using values = packed<Vector>;
    constexpr size_t parts = values::parts;
    auto* residual = reinterpret_cast<values*>(d_residual.data());
    values& s = reinterpret_cast<values&>(d_estimates[k]);
    values delta;

    filter(k, delta);
    const float scale = 1 / (d_links.strength()[k] + 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < parts; ++i) {
        s.re[i] += delta.re[i] = (delta.re[i] - s.re[i]) * scale;
        s.im[i] += delta.im[i] = (delta.im[i] - s.im[i]) * scale;
    }
    for (const auto& link : d_links.of_user(k)) {
        values& e = residual[link.ap];
        const float re = link.v.real(), im = link.v.imag();
#pragma GCC unroll 4
        for (size_t i = 0; i < parts; ++i) {
            e.re[i] = e.re[i] - re * delta.re[i] + im * delta.im[i];
            e.im[i] = e.im[i] - re * delta.im[i] - im * delta.re[i];
        }
    }
}

void sparse_japsic::load(const cfloat* samples, size_t length)
{
    // Rows are often a power of two apart, so read each cache line of them only once.
    constexpr size_t line = vector_bytes / sizeof(cfloat);
    const size_t antennas = d_residual.size();
    for (size_t first = 0; first < antennas; first += line)
        for (size_t t = 0; t < lanes; ++t) {
            const cfloat* row = samples + std::min(t, length - 1) * antennas;
            for (size_t a = first; a < std::min(first + line, antennas); ++a) {
                d_residual[a].re[t] = row[a].real();
                d_residual[a].im[t] = row[a].imag();
            }
        }
    std::fill(d_estimates.begin(), d_estimates.end(), symbols{});
}

void sparse_japsic::store(cfloat* out, size_t length) const
{
    for (size_t t = 0; t < length; ++t)
        for (size_t k = 0; k < d_size.users; ++k)
            *out++ =
                d_inverse_gain[k] * cfloat(d_estimates[k].re[t], d_estimates[k].im[t]);
}

} // namespace gr::cellfree::kernel
