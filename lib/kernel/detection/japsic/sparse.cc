// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse.h"

#include "japsic.h"
#include "kernel/detection/figures.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <functional>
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

//! The residuals of more antennas than these must be fetched ahead.
constexpr size_t cached_antennas = 6000;
//! With links_per_user, up to so many users are predicted exactly.
constexpr size_t most_exact_users = 512;

double distance_db(double a, double b)
{
    return a == b ? 0 : std::abs(10 * std::log10(a / b));
}

} // namespace

bool sparse_japsic::suits(const dimensions& size)
{
    return size.links_per_user ||
           (size.users >= least_users && size.antennas_per_ap == 1);
}

sparse_japsic::sparse_japsic(const knowledge& known)
    : d_size(known.size),
      d_table(known.statistics->table),
      d_links(known,
              d_size.users * d_size.link_antennas() /
                  (d_size.links_per_user ? 1 : least_sparsity)),
      d_neighbourhoods(d_size.users),
      d_is_covered(d_size.users),
      d_inverse_gain(d_size.users),
      d_residual(d_size.antennas()),
      d_estimates(d_size.users),
      d_strip(128, lanes)
{
    d_region.reserve(d_size.users);
}

bool sparse_japsic::weigh(const detector_input& in, const detector_figures& out)
{
    const simd::flush_denormals quiet_input;
    const selection_rule rule(in);
    const bool has_choice = !d_size.links_per_user;
    if (has_choice && (!rule.selects() || rule.given || in.prior ||
                       !in.chosen->is(options::schedule, "serial") ||
                       !in.chosen->is(options::decisions, "linear")))
        return false;
    if (!d_links.load(in.state, rule, out) ||
        (has_choice && !(d_links.roughness() <= most_roughness)))
        return false;
    const bool has_neighbourhoods = d_neighbourhoods.find(d_links);
    if (has_choice && !has_neighbourhoods)
        return false;

    d_stages = in.chosen->count(options::stages);
    d_predicted = out.predicted;
    // Using all links costs as much as one more data symbol per user.
    if (has_neighbourhoods && d_size.users > d_size.data_symbols() &&
        predict_from_neighbours(in.state))
        return true;
    const bool takes_all = has_choice || d_size.users <= most_exact_users;
    if (takes_all)
        cover_all();
    for (size_t first = 0; first < d_size.users; first += lanes) {
        const size_t count = std::min(lanes, d_size.users - first);
        size_t turns[lanes];
        for (size_t lane = 0; lane < count; ++lane)
            turns[lane] = d_links.turn_of(d_table->user_order()[first + lane]);
        if (!takes_all)
            cover_around(turns, count);
        predict_from_region(turns, count, in.state);
    }
    return true;
}

bool sparse_japsic::predict_from_neighbours(const channel_state& state)
{
    d_neighbourhoods.predict(
        d_links, d_stages, state, d_inverse_gain.data(), d_predicted);
    const size_t count = std::min(lanes, d_size.users);
    size_t sample[lanes];
    double sinr[lanes], scale[lanes];
    for (size_t lane = 0; lane < count; ++lane) {
        const size_t k = d_links.users_by_strength()[(lane + 0.5) * d_size.users / count];
        sample[lane] = d_links.turn_of(k);
        sinr[lane] = d_predicted[k];
        scale[lane] = std::norm(cdouble(d_inverse_gain[k]));
    }
    cover_all();
    predict_from_region(sample, count, state);
    double error_db = 0;
    for (size_t lane = 0; lane < count; ++lane) {
        const size_t k = d_links.user_of(sample[lane]);
        error_db +=
            std::max(distance_db(sinr[lane], d_predicted[k]),
                     distance_db(scale[lane], std::norm(cdouble(d_inverse_gain[k]))));
    }
    return error_db <= most_mean_error_db * count;
}

void sparse_japsic::cover_all()
{
    d_region.resize(d_size.users);
    std::iota(d_region.rbegin(), d_region.rend(), 0);
}

void sparse_japsic::cover_around(const size_t* turns, size_t count)
{
    const auto cover = [this](size_t turn) {
        if (!std::exchange(d_is_covered[turn], true))
            d_region.push_back(turn);
    };
    d_region.clear();
    for (size_t lane = 0; lane < count; ++lane) {
        cover(turns[lane]);
        for (const auto& link : d_links.of_turn(turns[lane]))
            for (const auto& other : d_links.at_antenna(link.antenna))
                cover(other.turn);
    }
    std::sort(d_region.begin(), d_region.end(), std::greater<>());
    for (size_t turn : d_region)
        d_is_covered[turn] = false;
}

// As in neighbourhoods::predict, but on the links themselves: starting from s_k = -1
// feeds the stages user k alone. They leave t = s + the start, and e = -V t, which gives
// B t and t^H B t.
void sparse_japsic::predict_from_region(const size_t* turns,
                                        size_t count,
                                        const channel_state& state)
{
    for (size_t turn : d_region) {
        d_estimates[turn] = {};
        for (const auto& link : d_links.of_turn(turn))
            d_residual[link.antenna] = {};
    }
    for (size_t lane = 0; lane < count; ++lane)
        d_estimates[turns[lane]].re[lane] = -1;
    cdouble gain[lanes] = {};
    double disturbance[lanes] = {};
    simd::vectorised([&](auto target) {
        using floats = typename decltype(target)::floats;
        for (size_t stage = 0; stage <= d_stages; ++stage)
            for (size_t turn : d_region)
                visit<floats>(turn);
        for (size_t turn : d_region) {
            symbols mix, &t = d_estimates[turn];
            filter(turn, reinterpret_cast<packed<floats>&>(mix));
            for (size_t lane = 0; lane < count; ++lane)
                if (turns[lane] == turn) {
                    gain[lane] = -cdouble(std::exchange(mix.re[lane], 0),
                                          std::exchange(mix.im[lane], 0));
                    disturbance[lane] += (1.0 + t.re[lane]) * gain[lane].real() +
                                         t.im[lane] * gain[lane].imag();
                }
#pragma omp simd
            for (size_t lane = 0; lane < lanes; ++lane)
                disturbance[lane] += mix.re[lane] * (mix.re[lane] - t.re[lane]) +
                                     mix.im[lane] * (mix.im[lane] - t.im[lane]);
        }
    });
    for (size_t lane = 0; lane < count; ++lane) {
        const size_t k = d_links.user_of(turns[lane]);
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
                for (size_t turn = 0; turn < users; ++turn) {
                    if (d_residual.size() > cached_antennas && turn + 2 < users)
                        fetch(turn + 2);
                    visit<typename decltype(target)::floats>(turn);
                }
            store(data.symbols + first * users, length);
        }
    });
    if (data.variance)
        error_variances(count, users, d_predicted, data.variance);
    return simd::usable(data.symbols, count * users);
}

// The stages are linear in y, so their transposes in reverse order lead from s_k = 1 to
// user k's weights.
bool sparse_japsic::write_weights(const channel_state& state,
                                  view<cfloat> w,
                                  cdouble* gain)
{
    const simd::flush_denormals quiet_input;
    simd::vectorised([&](auto target) {
        for (size_t first = 0; first < d_size.users; first += lanes) {
            const size_t count = std::min(lanes, d_size.users - first);
            std::fill(d_residual.begin(), d_residual.end(), symbols{});
            std::fill(d_estimates.begin(), d_estimates.end(), symbols{});
            for (size_t lane = 0; lane < count; ++lane)
                d_estimates[d_links.turn_of(first + lane)].re[lane] = 1;
            for (size_t stage = 0; stage <= d_stages; ++stage)
                for (size_t turn = d_size.users; turn-- > 0;)
                    visit<typename decltype(target)::floats, true>(turn);

            cfloat own[lanes] = {};
            for (size_t a = 0; a < w.rows; ++a) {
                const symbols& e = d_residual[d_links.number_of(a)];
                for (size_t lane = 0; lane < count; ++lane)
                    own[lane] += (w[a][first + lane] = { e.re[lane], e.im[lane] }) *
                                 state.g[first + lane][a];
            }
            for (size_t lane = 0; lane < count; ++lane) {
                if (gain)
                    gain[first + lane] = own[lane];
                own[lane] = d_predicted[first + lane] > 0 ? 1.0 / cdouble(own[lane]) : 0;
            }
            for (size_t a = 0; a < w.rows; ++a)
                for (size_t lane = 0; lane < count; ++lane)
                    w[a][first + lane] *= own[lane];
        }
    });
    return simd::usable(w.data, w.rows * w.stride);
}

void sparse_japsic::fetch(size_t turn) const
{
    for (const auto& link : d_links.of_turn(turn)) {
        __builtin_prefetch(&link + 128);
        __builtin_prefetch(d_residual[link.antenna].re);
        __builtin_prefetch(d_residual[link.antenna].im);
    }
}

// The sum over a turn's links of `factor` times e. By default that is v_k^H Z'^-1 e.
template <class Vector>
void sparse_japsic::filter(size_t turn, packed<Vector>& sum, link_value factor) const
{
    const auto* residual = reinterpret_cast<const packed<Vector>*>(d_residual.data());
    packed<Vector> by_real{}, by_imag{};
    for (const auto& link : d_links.of_turn(turn)) {
        const packed<Vector>& e = residual[link.antenna];
        const float re = (link.*factor).real(), im = (link.*factor).imag();
#pragma GCC unroll 4
        for (size_t i = 0; i < packed<Vector>::parts; ++i) {
            by_real.re[i] += re * e.re[i];
            by_real.im[i] += re * e.im[i];
            by_imag.re[i] += im * e.im[i];
            by_imag.im[i] += im * e.re[i];
        }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < packed<Vector>::parts; ++i) {
        sum.re[i] = by_real.re[i] - by_imag.re[i];
        sum.im[i] = by_real.im[i] + by_imag.im[i];
    }
}

// delta = (v_k^H Z'^-1 e - s_k) / (a_k + 1);   s_k += delta;   e -= v_k delta
// Its transpose only exchanges the two factors of each link.
template <class Vector, bool Transposed>
void sparse_japsic::visit(size_t turn)
{
    using values = packed<Vector>;
    using link = sparse_links::link;
    constexpr size_t parts = values::parts;
    constexpr link_value in = Transposed ? &link::v : &link::filter,
                         out = Transposed ? &link::filter : &link::v;
    auto* residual = reinterpret_cast<values*>(d_residual.data());
    values& s = reinterpret_cast<values&>(d_estimates[turn]);
    values delta;

    filter(turn, delta, in);
    const float scale = 1 / (d_links.strength(turn) + 1);
#pragma GCC unroll 4
    for (size_t i = 0; i < parts; ++i) {
        s.re[i] += delta.re[i] = (delta.re[i] - s.re[i]) * scale;
        s.im[i] += delta.im[i] = (delta.im[i] - s.im[i]) * scale;
    }
    for (const link& own : d_links.of_turn(turn)) {
        values& e = residual[own.antenna];
        const float re = (own.*out).real(), im = (own.*out).imag();
#pragma GCC unroll 4
        for (size_t i = 0; i < parts; ++i) {
            e.re[i] = e.re[i] - re * delta.re[i] + im * delta.im[i];
            e.im[i] = e.im[i] - re * delta.im[i] - im * delta.re[i];
        }
    }
}

// Both of these go by way of a small transposition, since the streams' rows are long.
void sparse_japsic::load(const cfloat* samples, size_t length)
{
    const auto rows = dense(samples, length, d_residual.size());
    if (length < lanes)
        d_strip.set_zero();
    for (size_t first = 0; first < rows.cols; first += d_strip.rows) {
        const size_t count = std::min(d_strip.rows, rows.cols - first);
        simd::transpose(d_strip.part(0, 0, count, length),
                        rows.part(0, first, length, count));
        for (size_t a = 0; a < count; ++a)
            simd::for_each(lanes,
                           [&e = d_residual[d_links.number_of(first + a)],
                            y = simd::parts(d_strip[a])](size_t t) {
                               e.re[t] = y[2 * t];
                               e.im[t] = y[2 * t + 1];
                           });
    }
    std::fill(d_estimates.begin(), d_estimates.end(), symbols{});
}

void sparse_japsic::store(cfloat* out, size_t length)
{
    const auto rows = dense(out, length, d_size.users);
    for (size_t first = 0; first < rows.cols; first += d_strip.rows) {
        const size_t count = std::min(d_strip.rows, rows.cols - first);
        for (size_t k = 0; k < count; ++k) {
            const float c = d_inverse_gain[first + k].real(),
                        d = d_inverse_gain[first + k].imag();
            simd::for_each(lanes,
                           [=,
                            &s = d_estimates[d_links.turn_of(first + k)],
                            x = simd::parts(d_strip[k])](size_t t) {
                               x[2 * t] = c * s.re[t] - d * s.im[t];
                               x[2 * t + 1] = c * s.im[t] + d * s.re[t];
                           });
        }
        simd::transpose(rows.part(0, first, length, count),
                        d_strip.part(0, 0, count, length));
    }
}

} // namespace gr::cellfree::kernel
