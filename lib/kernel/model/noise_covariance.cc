// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_covariance.h"

#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

template <class T>
noise_covariance<T>::noise_covariance(const dimensions& size)
    : d_aps(size.aps),
      d_n(size.antennas_per_ap),
      d_diagonal(size.aps),
      d_blocks(d_n > 1 ? size.antennas() : 0, d_n),
      d_roots(d_blocks.rows, d_n),
      d_inverses(d_blocks.rows, d_n),
      d_block(d_n),
      d_factors(d_n),
      d_rows(d_n, size.users)
{
}

template <class T>
bool noise_covariance<T>::load(view<const cfloat> rows)
{
    bool valid = true;
    for (size_t m = 0; m < d_aps; ++m)
        if (d_n == 1) {
            d_diagonal[m] = rows[0][m].real();
            valid &= d_diagonal[m] > 0 && std::isfinite(d_diagonal[m]);
        } else {
            d_block.load(rows, m);
            valid &= factor(m);
        }
    return valid;
}

template <class T>
bool noise_covariance<T>::set(size_t ap, const small_matrix& block)
{
    d_diagonal[ap] = block(0, 0).real();
    if (d_n == 1)
        return true;
    d_block = block;
    return factor(ap);
}

template <class T>
void noise_covariance<T>::get(size_t ap, small_matrix& block) const
{
    if (d_n == 1)
        block(0, 0) = d_diagonal[ap];
    else
        block.load(d_blocks.part(ap * d_n, 0, d_n, d_n), 0);
}

template <class T>
bool noise_covariance<T>::factor(size_t ap)
{
    if (!d_factors.factor(d_block))
        return false;
    d_block.store(d_blocks.part(ap * d_n, 0, d_n, d_n), 0);
    for (size_t i = 0; i < d_n; ++i)
        for (size_t j = 0; j <= i; ++j)
            d_roots[ap * d_n + i][j] = std::complex<T>(d_factors.root()(i, j));
    d_factors.invert(d_block);
    d_block.store(d_inverses.part(ap * d_n, 0, d_n, d_n), 0);
    return true;
}

template <class T>
bool noise_covariance<T>::add_links(const noise_covariance& z,
                                    const cmatrix<T>& g,
                                    const cmatrix<T>& kept)
{
    if (d_n == 1) {
        add_scalar_links(z, g, kept);
        return true;
    }
    for (size_t m = 0; m < d_aps; ++m) {
        z.get(m, d_block);
        simd::vectorised([&] {
            for (size_t i = 0; i < d_n; ++i) {
                for (size_t k = 0; k < g.cols; ++k)
                    d_rows[i][k] = g[m * d_n + i][k] - kept[m * d_n + i][k];
                for (size_t j = 0; j <= i; ++j) {
                    d_block(i, j) += cdouble(simd::dot(d_rows[i], d_rows[j], g.cols));
                    d_block(j, i) = std::conj(d_block(i, j));
                }
            }
        });
        if (!factor(m))
            return false;
    }
    return true;
}

template <class T>
void noise_covariance<T>::add_scalar_links(const noise_covariance& z,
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
    if (d_n > 1) {
        for (size_t a = 0; a < in.rows; a += d_n)
            simd::multiply(out.part(a, 0, d_n, in.cols),
                           d_inverses.part(a, 0, d_n, d_n),
                           in.block(a, 0, d_n, in.cols));
        return;
    }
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
    simd::vectorised([&] {
        if (d_n == 1)
            return sums.add(w, [&](size_t a) { return d_diagonal[a]; });
        for (size_t a = 0; a < w.rows; a += d_n) {
            simd::multiply_adjoint(
                d_rows, d_roots.part(a, 0, d_n, d_n), w.block(a, 0, d_n, w.cols));
            sums.add(d_rows);
        }
    });
}

template class noise_covariance<float>;
template class noise_covariance<double>;

} // namespace gr::cellfree::kernel
