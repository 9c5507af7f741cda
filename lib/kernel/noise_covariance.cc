// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_covariance.h"

#include "simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

template <class T>
noise_covariance<T>::noise_covariance(const dimensions& size)
    : d_diagonal(size.antennas())
{
}

template <class T>
bool noise_covariance<T>::load(const cfloat* rows)
{
    bool valid = true;
    for (size_t a = 0; a < d_diagonal.size(); ++a) {
        d_diagonal[a] = rows[a].real();
        valid &= d_diagonal[a] > 0 && std::isfinite(d_diagonal[a]);
    }
    return valid;
}

template <class T>
void noise_covariance<T>::add_unselected(const noise_covariance& z,
                                         const cmatrix<T>& g,
                                         const cmatrix<T>& v)
{
    simd::vectorised([&] {
        constexpr size_t lanes = vector_bytes / sizeof(T);
        for (size_t a = 0; a < g.rows; ++a) {
            const T *all = simd::parts(g[a]), *kept = simd::parts(v[a]);
            T sums[lanes] = {};
            for (size_t i = 0; i < 2 * g.stride; i += lanes)
#pragma omp simd
                for (size_t lane = 0; lane < lanes; ++lane) {
                    const T left_out = all[i + lane] - kept[i + lane];
                    sums[lane] += left_out * left_out;
                }
            T total = 0;
#pragma omp simd reduction(+ : total)
            for (size_t lane = 0; lane < lanes; ++lane)
                total += sums[lane];
            d_diagonal[a] = z[a] + total;
        }
    });
}

template <class T>
void noise_covariance<T>::solve(cmatrix<T>& out, const cmatrix<T>& in) const
{
    simd::vectorised([&] {
        for (size_t a = 0; a < in.rows; ++a) {
            const T scale = 1 / d_diagonal[a], *from = simd::parts(in[a]);
            T* to = simd::parts(out[a]);
            simd::for_parts(in, [=](size_t i) { to[i] = scale * from[i]; });
        }
    });
}

template <class T>
void noise_covariance<T>::add_power(const cmatrix<T>& w,
                                    simd::column_powers<T>& sums) const
{
    simd::vectorised([&] { sums.add(w, [&](size_t a) { return d_diagonal[a]; }); });
}

template class noise_covariance<float>;
template class noise_covariance<double>;

} // namespace gr::cellfree::kernel
