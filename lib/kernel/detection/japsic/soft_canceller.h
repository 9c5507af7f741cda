// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/detector.h"
#include <gnuradio/cellfree/waveform/demapper.h>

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
    float* uncertainty(size_t user) const
    {
        return reinterpret_cast<float*>(d_uncertainty[user]);
    }

    dimensions d_size;
    std::vector<float> d_noise; // [user]: 1 / a
    demapper d_demapper;
    matrix<cfloat> d_filter;   // [antenna, user]: conj(F) / a
    matrix<cfloat> d_matched;  // [symbol, user]: f_k^H y / a_k
    matrix<cfloat> d_coupling; // [k, i]: -B_ki / a_k
    matrix<cfloat> d_leakage;  // Its squared magnitude
    matrix<cfloat> d_mean;     // [user, symbol]
    // Real rows packed in pairs, so that the complex product serves them too.
    matrix<cfloat> d_uncertainty; // [user, symbol]
    matrix<cfloat> d_x, d_variance;
};

} // namespace gr::cellfree::kernel
