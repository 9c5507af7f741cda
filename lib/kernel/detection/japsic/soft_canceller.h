// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/detector.h"
#include "kernel/waveform/soft_decisions.h"

namespace gr::cellfree::kernel {

/*!
 * JAPSIC's decisions=soft: sweeps that cancel the other users' posterior means m, whose
 * variances are u. With F = Z'^-1 V, B = V^H F and a_k = B_kk:
 *
 *     x_k = (f_k^H y - sum over i != k of B_ki m_i) / a_k
 *     its variance = (sum over i != k of |B_ki|^2 u_i + a_k) / a_k^2
 */
class soft_canceller
{
public:
    explicit soft_canceller(const dimensions& size);

    template <class T>
    void
    prepare(const cmatrix<T>& filter, const cmatrix<T>& gram, const float* predicted);
    //! Replaces the linear symbols in `data`, and their predicted SINR and variances.
    void run(const detector_input& in,
             const std::vector<size_t>& order,
             const data_block& data,
             float* predicted);

private:
    //! Symbol times do not depend on each other. So few at once stay in the nearest
    //! cache.
    static constexpr size_t span = 48;
    struct alignas(vector_bytes) symbols {
        float re[span], im[span], variance[span];

        void load(const cfloat* values, float their_variance);
        operator planes() { return { re, im, variance }; }
    };

    template <class Vector>
    void cancel_others(size_t user, symbols& x) const;

    dimensions d_size;
    std::vector<float> d_noise; // [user]: 1 / a
    matrix<cfloat> d_filter;    // [antenna, user]: conj(F) / a
    matrix<cfloat> d_coupling;  // [k, i]: -B_ki / a_k
    matrix<float> d_leakage;    // Its squared magnitude
    matrix<cfloat> d_by_symbol; // [symbol, user]
    // [user, symbol]:
    matrix<cfloat> d_matched, d_x; // f_k^H y / a_k, and x
    matrix<float> d_variance;
    std::vector<symbols> d_posterior; // [user]: m and u
};

} // namespace gr::cellfree::kernel
