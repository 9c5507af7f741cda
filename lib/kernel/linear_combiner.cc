// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"

#include "simd/flush_denormals.h"
#include "simd/vectorised.h"

#include <cmath>
#include <utility>

namespace gr::cellfree::kernel {

linear_combiner::linear_combiner(const network& net)
    : d_size(net.size()),
      d_g(d_size.antennas(), d_size.users),
      d_w(d_size.antennas(), d_size.users),
      d_selector(net),
      d_v(d_size.antennas(), d_size.users),
      d_z(d_size.antennas()),
      d_mix(d_size.users, d_size.users),
      d_equaliser(d_size.antennas(), d_size.users),
      d_signal(d_size.users),
      d_disturbance(d_size.users),
      d_inverse_gain(d_size.users)
{
    net.require_single_antenna("this combiner");
}

outcome linear_combiner::combine(const combiner_input& in,
                                 const combiner_settings& settings,
                                 const combiner_output& out)
{
    const simd::flush_denormals quiet_input;
    if (!load_state(in.state))
        return silence(out);
    d_mixing = in.mixing;
    const outcome status = process(in.samples, in.state, settings, out);
    // Bad samples show in the symbols, which are fewer to scan.
    const size_t count = d_size.data_symbols() * d_size.users;
    if (!simd::usable(out.symbols, count))
        return silence(out);
    if (out.variance)
        error_variances(d_size.data_symbols(), d_size.users, out.predicted, out.variance);
    if (!settings.soft)
        return status;
    postprocess(in.samples, settings, out);
    return simd::usable(out.symbols, count) ? status : silence(out);
}

outcome linear_combiner::process(const cfloat* samples,
                                 const cfloat* state,
                                 const combiner_settings& settings,
                                 const combiner_output& out)
{
    const outcome status = weigh(state, settings, out);
    apply_weights(samples, out.symbols);
    return status;
}

outcome linear_combiner::weigh(const cfloat* state,
                               const combiner_settings& settings,
                               const combiner_output& out)
{
    d_selector.select(state, settings, out.selected);
    const bool selects = settings.mu || settings.theta;
    if (selects)
        zero_unselected(out.selected);
    const block_channel channel{ d_g, selects ? d_v : d_g, d_z };

    const outcome status = make_weights(channel, settings, d_w);
    ideal_sinr(channel.v, out.ideal);
    predict_and_normalise(out.predicted);
    return status;
}

void linear_combiner::apply_weights(const cfloat* samples, cfloat* symbols) const
{
    const size_t count = d_size.data_symbols();
    simd::multiply(dense(symbols, count, d_size.users),
                   dense(samples, count, d_size.antennas()),
                   d_equaliser);
}

bool linear_combiner::load_state(const cfloat* state)
{
    const size_t users = d_size.users, antennas = d_size.antennas();
    const cfloat* z = state + users * antennas;
    if (!simd::usable(state, users * antennas))
        return false;
    for (size_t a = 0; a < antennas; ++a) {
        d_z[a] = z[a].real();
        if (!(d_z[a] > 0 && std::isfinite(d_z[a])))
            return false;
        cdouble* g = d_g[a];
        for (size_t k = 0; k < users; ++k)
            g[k] = state[k * antennas + a];
    }
    return true;
}

void linear_combiner::zero_unselected(const uint8_t* selected)
{
    simd::vectorised([&] {
        for (size_t m = 0; m < d_size.aps; ++m)
            for (size_t k = 0; k < d_size.users; ++k)
                d_v[m][k] = d_g[m][k] * double(selected[k * d_size.aps + m]);
    });
}

// |v_k|^4 / (v_k^H Z v_k)
void linear_combiner::ideal_sinr(const matrix<cdouble>& v, float* sinr)
{
    simd::vectorised([&] {
        std::fill(d_signal.begin(), d_signal.end(), 0.0);
        std::fill(d_disturbance.begin(), d_disturbance.end(), 0.0);
        for (size_t a = 0; a < d_size.antennas(); ++a) {
            const double z = d_z[a];
            for (size_t k = 0; k < d_size.users; ++k) {
                const double power = std::norm(v[a][k]);
                d_signal[k] += power;
                d_disturbance[k] += z * power;
            }
        }
        for (size_t k = 0; k < d_size.users; ++k)
            sinr[k] = reportable_sinr(d_signal[k] * d_signal[k], d_disturbance[k]);
    });
}

// |w_k^H g_k|^2 / (sum over i != k of |w_k^H g_i|^2 + w_k^H Z w_k)
void linear_combiner::predict_and_normalise(float* sinr, const size_t* turn)
{
    simd::vectorised([&] {
        const size_t users = d_size.users;
        simd::multiply_adjoint(d_mix, d_g, d_w);

        std::fill(d_disturbance.begin(), d_disturbance.end(), 0.0);
        for (size_t i = 0; i < users; ++i) {
            d_inverse_gain[i] = std::exchange(d_mix[i][i], 0.0);
            for (size_t k = 0; k < users; ++k)
                if (!turn || turn[i] > turn[k])
                    d_disturbance[k] += std::norm(d_mix[i][k]);
        }
        for (size_t a = 0; a < d_size.antennas(); ++a) {
            const double z = d_z[a];
            for (size_t k = 0; k < users; ++k)
                d_disturbance[k] += z * std::norm(d_w[a][k]);
        }
        for (size_t k = 0; k < users; ++k) {
            const double signal = std::norm(d_inverse_gain[k]);
            sinr[k] = reportable_sinr(
                signal, d_disturbance[k] + (d_mixing ? d_mixing[k] * signal : 0));
            d_inverse_gain[k] = sinr[k] > 0 ? d_inverse_gain[k] / signal : 0.0;
        }
        for (size_t a = 0; a < d_size.antennas(); ++a)
            for (size_t k = 0; k < users; ++k)
                d_equaliser[a][k] = cfloat(std::conj(d_w[a][k]) * d_inverse_gain[k]);
    });
}

outcome linear_combiner::silence(const combiner_output& out) const
{
    std::fill_n(out.symbols, d_size.data_symbols() * d_size.users, cfloat(0));
    std::fill_n(out.predicted, d_size.users, 0.0f);
    std::fill_n(out.ideal, d_size.users, 0.0f);
    std::fill_n(out.selected, d_size.users * d_size.aps, uint8_t{ 0 });
    if (out.variance)
        error_variances(d_size.data_symbols(), d_size.users, out.predicted, out.variance);
    return event::bad;
}

void error_variances(size_t symbols,
                     size_t users,
                     const float* predicted,
                     float* variance)
{
    std::transform(predicted, predicted + users, variance, error_variance);
    for (size_t t = 1; t < symbols; ++t)
        std::copy_n(variance, users, variance + t * users);
}

void divide_rows(matrix<cdouble>& out,
                 const matrix<cdouble>& in,
                 const std::vector<double>& z)
{
    simd::vectorised([&] {
        for (size_t row = 0; row < in.rows; ++row) {
            const double scale = 1 / z[row];
            for (size_t col = 0; col < in.cols; ++col)
                out[row][col] = scale * in[row][col];
        }
    });
}

} // namespace gr::cellfree::kernel
