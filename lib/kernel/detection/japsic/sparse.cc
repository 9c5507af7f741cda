// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse.h"

#include "japsic.h"
#include "kernel/detection/figures.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

// Both limits are empirical, and were checked at the density of the preset large.

//! Below this many users, folding the stages into a matrix is as fast or faster, and
//! exact.
constexpr size_t least_users = 128;
//! The sparse form pays while users select at most one AP in this many.
constexpr size_t least_sparsity = 6;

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
    const selection_rule rule(*in.chosen);
    if (!rule.selects() || in.prior || !in.chosen->is(options::schedule, "serial") ||
        !in.chosen->is(options::decisions, "linear") ||
        !d_links.load(in.state, rule, out))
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
    d_neighbourhoods.predict(
        d_links, d_stages, in.state, d_inverse_gain.data(), out.predicted);
    return true;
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

// delta = (v_k^H Z'^-1 e - s_k) / (a_k + 1);   s_k += delta;   e -= v_k delta
template <class Vector>
void sparse_japsic::visit(size_t k)
{
    constexpr size_t parts = lanes * sizeof(float) / sizeof(Vector);
    struct __attribute__((may_alias)) values {
        Vector re[parts], im[parts];
    };
    auto* residual = reinterpret_cast<values*>(d_residual.data());
    values& s = reinterpret_cast<values&>(d_estimates[k]);
    values by_real{}, by_imag{}, delta;

    const auto links = d_links.of_user(k);
    for (const auto& link : links) {
        const values& e = residual[link.ap];
#pragma GCC unroll 4
        for (size_t i = 0; i < parts; ++i) {
            by_real.re[i] += link.filter.real() * e.re[i];
            by_real.im[i] += link.filter.real() * e.im[i];
            by_imag.re[i] += link.filter.imag() * e.im[i];
            by_imag.im[i] += link.filter.imag() * e.re[i];
        }
    }
    const float scale = 1 / (d_links.strength()[k] + 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < parts; ++i) {
        s.re[i] += delta.re[i] = (by_real.re[i] - by_imag.re[i] - s.re[i]) * scale;
        s.im[i] += delta.im[i] = (by_real.im[i] + by_imag.im[i] - s.im[i]) * scale;
    }
    for (const auto& link : links) {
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
