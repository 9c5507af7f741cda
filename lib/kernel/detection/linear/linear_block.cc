// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_block.h"

#include "kernel/detection/figures.h"
#include "kernel/math/simd/pairs.h"

#include <utility>

namespace gr::cellfree::kernel {

template <class T>
linear_block<T>::linear_block(const dimensions& sizes, size_t columns)
    : size(sizes),
      d_g(size.antennas(), columns),
      d_v(size.antennas(), columns),
      d_inverse_gain(1, size.users),
      d_rows(8, size.antennas()),
      d_mask(1, size.aps),
      d_z(size),
      d_mix(size.links_per_user ? 0 : size.users, size.users),
      d_equaliser(size.links_per_user ? 0 : size.antennas(), size.users),
      d_signal(size.users),
      d_disturbance(size.users)
{
}

template <class T>
bool linear_block<T>::load(const detector_input& input, const detector_figures& output)
{
    in = input;
    out = output;
    return d_z.load(in.state.z) && load_estimates();
}

template <class T>
bool linear_block<T>::load_estimates()
{
    return simd::vectorised([&] {
        simd::transpose(d_g, in.state.g);
        return std::is_same_v<T, double> || fits_single_precision();
    });
}

// Above 60 dB a user's rounding errors would near the noise of the others. The other
// limits keep all products and squares in range.
template <class T>
bool linear_block<T>::fits_single_precision()
{
    bool fits = true;
    for (size_t a = 0; a < size.antennas(); ++a)
        fits &= d_z[a] >= T(1e-4) && d_z[a] <= T(1e8);
    d_signal.clear();
    d_signal.add(d_g, [&](size_t a) { return 1 / d_z[a]; });
    for (size_t k = 0; k < size.users; ++k)
        fits &= d_signal[k] >= 1e-6 && d_signal[k] <= 1e6;
    return fits;
}

template <class T>
void linear_block<T>::select(bool all)
{
    d_selected = all ? &d_g : &d_v;
    simd::in_pairs([&](auto pairs) {
        if (!all)
            size.antennas_per_ap == 1 ? zero_unselected(pairs) : zero_unselected_aps();
        d_signal.clear();
        d_signal.add(v());
    });
    // |v_k|^4 / (v_k^H Z v_k)
    d_disturbance.clear();
    d_z.add_power(v(), d_disturbance);
    for (size_t k = 0; k < size.users; ++k)
        out.ideal[k] = reportable_sinr(d_signal[k] * d_signal[k], d_disturbance[k]);
}

template <class T>
template <class Pairs>
void linear_block<T>::zero_unselected(Pairs pairs)
{
    for (size_t first = 0; first < size.users; first += d_rows.rows) {
        const size_t users = std::min(d_rows.rows, size.users - first), aps = size.aps;
        for (size_t k = 0; k < users; ++k) {
            const uint8_t* selected = out.selected + (first + k) * aps;
            float* mask = d_mask[0];
            simd::for_each(aps, [=](size_t m) { mask[m] = selected[m]; });
            pairs.scale(d_rows[k], mask, in.state.g[first + k], aps);
        }
        simd::transpose(d_v.part(0, first, aps, users), d_rows.part(0, 0, users, aps));
    }
}

template <class T>
void linear_block<T>::zero_unselected_aps()
{
    const size_t n = size.antennas_per_ap;
    T* mask = simd::parts(d_mix[0]); // It is free until judge().
    for (size_t m = 0; m < size.aps; ++m) {
        for (size_t k = 0; k < size.users; ++k)
            mask[2 * k] = mask[2 * k + 1] = out.selected[k * size.aps + m];
        for (size_t a = m * n; a < (m + 1) * n; ++a) {
            T *v = simd::parts(d_v[a]), *g = simd::parts(d_g[a]);
            simd::for_parts(d_g, [=](size_t i) { v[i] = mask[i] * g[i]; });
        }
    }
}

// |w_k^H g_k|^2 / (sum over i != k of |w_k^H g_i|^2 + w_k^H Z w_k)
template <class T>
void linear_block<T>::judge(const cmatrix<T>& w, const size_t* turn)
{
    simd::multiply_adjoint(d_mix, d_g, w);
    for (size_t k = 0; k < size.users; ++k)
        d_inverse_gain[0][k] = std::exchange(d_mix[k][k], 0);
    d_disturbance.clear();
    d_z.add_power(w, d_disturbance);
    if (!turn)
        simd::vectorised([&] { d_disturbance.add(d_mix); });
    for (size_t k = 0; k < size.users; ++k) {
        double disturbance = d_disturbance[k];
        for (size_t i = 0; turn && i < size.users; ++i)
            disturbance += turn[i] > turn[k] ? std::norm(d_mix[i][k]) : 0;
        predict(k, d_inverse_gain[0][k], disturbance);
    }
}

template <class T>
void linear_block<T>::predict(size_t user, cdouble gain, double disturbance)
{
    const prediction result(gain, disturbance, in.state.mixing_of(user));
    out.predicted[user] = result.sinr;
    if (out.gain)
        out.gain[user] = std::conj(gain);
    d_inverse_gain[0][user] = std::complex<T>(result.inverse_gain);
}

template <class T>
void linear_block<T>::normalise(const cmatrix<T>& w, cmatrix<float>& equaliser) const
{
    simd::in_pairs([&, count = w.stride, scale = d_inverse_gain.data](auto pairs) {
        for (size_t row = 0; row < w.rows; ++row) {
            const std::complex<T>* from = w[row];
            cfloat* to = equaliser[row];
            if constexpr (std::is_same_v<T, float>)
                for (size_t k = 0; k < count; k += pairs.count)
                    pairs.store(to + k,
                                pairs.product(pairs.conjugate(pairs.load(from + k)),
                                              pairs.load(scale + k)));
            else
#pragma omp simd
                for (size_t k = 0; k < count; ++k) {
                    const cdouble value = std::conj(from[k]) * scale[k];
                    to[k] = { float(value.real()), float(value.imag()) };
                }
        }
    });
}

template <class T>
void linear_block<T>::apply(const data_block& data)
{
    const size_t count = size.data_symbols();
    simd::multiply(dense(data.symbols, count, size.users),
                   dense(data.samples, count, size.antennas()),
                   d_equaliser);
}

template class linear_block<float>;
template class linear_block<double>;

} // namespace gr::cellfree::kernel
