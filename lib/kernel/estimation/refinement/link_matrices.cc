// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_matrices.h"

#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {
namespace {

template <class Packed>
void unpack(small_matrix& value, Packed packed)
{
    for (size_t i = 0, n = value.size(); i < n; ++i)
        for (size_t j = 0; j <= i; ++j) {
            value(i, j) = { packed(i * n + j), j < i ? packed(j * n + i) : 0 };
            value(j, i) = std::conj(value(i, j));
        }
}

} // namespace

link_matrices::link_matrices(const dimensions& size)
    : matrix(size.antennas() * size.antennas_per_ap, size.users),
      d_aps(size.aps),
      d_n(size.antennas_per_ap),
      d_first(d_n),
      d_second(d_n),
      d_third(d_n),
      d_factors(d_n)
{
}

void link_matrices::get(size_t ap, size_t user, small_matrix& value) const
{
    unpack(value, [&](size_t entry) { return (*this)[ap * d_n * d_n + entry][user]; });
}

void link_matrices::set(size_t ap, size_t user, const small_matrix& value)
{
    for (size_t i = 0; i < d_n; ++i)
        for (size_t j = 0; j < d_n; ++j)
            (*this)[(ap * d_n + i) * d_n + j][user] =
                j <= i ? value(i, j).real() : value(j, i).imag();
}

void link_matrices::sum(size_t ap, small_matrix& total) const
{
    simd::vectorised([&] {
        unpack(total, [&](size_t entry) {
            const float* row = (*this)[ap * d_n * d_n + entry];
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (size_t k = 0; k < stride; ++k)
                sum += row[k];
            return sum;
        });
    });
}

float link_matrices::trace_of_products(const link_matrices& other, size_t ap) const
{
    float sum = 0;
    for (size_t entry = 0; entry < d_n * d_n; ++entry) {
        const size_t row = ap * d_n * d_n + entry;
        const float times = entry / d_n == entry % d_n ? 1 : 2;
#pragma omp simd reduction(+ : sum)
        for (size_t k = 0; k < cols; ++k)
            sum += times * (*this)[row][k] * other[row][k];
    }
    return sum;
}

void link_matrices::apply(const cmatrix<float>& g, cmatrix<float>& out) const
{
    simd::vectorised([&, n = d_n, users = cols] {
        for (size_t first = 0; first < g.rows; first += n)
            for (size_t i = 0; i < n; ++i) {
                const float* diagonal = (*this)[(first + i) * n + i];
                cfloat* to = out[first + i];
#pragma omp simd
                for (size_t k = 0; k < users; ++k)
                    to[k] = diagonal[k] * g[first + i][k];
                for (size_t j = 0; j < n; ++j) {
                    if (j == i)
                        continue;
                    const size_t low = std::min(i, j), high = std::max(i, j);
                    const float *real = (*this)[(first + high) * n + low],
                                *imag = (*this)[(first + low) * n + high],
                                sign = j < i ? 1 : -1;
                    for (size_t k = 0; k < users; ++k)
                        to[k] += cfloat(real[k], sign * imag[k]) * g[first + j][k];
                }
            }
    });
}

void link_matrices::set_outer(const cmatrix<float>& g)
{
    simd::vectorised([&, n = d_n, users = cols] {
        for (size_t first = 0; first < g.rows; first += n)
            for (size_t i = 0; i < n; ++i) {
                const cfloat* own = g[first + i];
                for (size_t k = 0; k < users; ++k)
                    (*this)[(first + i) * n + i][k] = std::norm(own[k]);
                for (size_t j = 0; j < i; ++j)
                    for (size_t k = 0; k < users; ++k) {
                        const cfloat twice = 2.0f * own[k] * std::conj(g[first + j][k]);
                        (*this)[(first + i) * n + j][k] = twice.real();
                        (*this)[(first + j) * n + i][k] = twice.imag();
                    }
            }
    });
}

bool link_matrices::set_inverse(const link_matrices& other,
                                const float* shift,
                                const uint8_t* present)
{
    if (d_n == 1)
        return simd::vectorised([&] {
            for (size_t m = 0; m < d_aps; ++m) {
                const float one = present[m];
                for (size_t k = 0; k < cols; ++k)
                    (*this)[m][k] = one / (shift[k] + other[m][k]);
            }
            return true;
        });
    for (size_t m = 0; m < d_aps; ++m)
        for (size_t k = 0; k < cols; ++k) {
            d_first.set_identity(present[m] ? shift[k] : 0);
            if (present[m]) {
                other.get(m, k, d_second);
                d_first.add(d_second);
                if (!d_factors.factor(d_first))
                    return false;
                d_factors.invert(d_first);
            }
            set(m, k, d_first);
        }
    return true;
}

void link_matrices::sandwich(const link_matrices& d)
{
    if (d_n == 1)
        return simd::vectorised([&] {
            for (size_t i = 0; i < rows * stride; ++i)
                data[i] = d.data[i] * (1 + d.data[i] * data[i]);
        });
    for (size_t m = 0; m < d_aps; ++m)
        for (size_t k = 0; k < cols; ++k) {
            d.get(m, k, d_first);
            get(m, k, d_second);
            d_third.set_product(d_first, d_second);
            d_second.set_product(d_third, d_first);
            d_second.add(d_first);
            set(m, k, d_second);
        }
}

} // namespace gr::cellfree::kernel
