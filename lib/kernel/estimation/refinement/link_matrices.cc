// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_matrices.h"

#include "kernel/math/simd/pairs.h"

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

//! Calls body(user) for a row and its padding, in whole vectors.
template <class Body>
void for_users(size_t width, const Body& body)
{
    constexpr size_t lanes = matrix<double>::lanes;
    for (size_t first = 0; first < width; first += lanes)
#pragma omp simd
        for (size_t lane = 0; lane < lanes; ++lane)
            body(first + lane);
}

//! start + the sum over l of left(l) right(l), for each user. `real` is written last.
template <class Pairs, class Left, class Right>
void multiply(Pairs,
              size_t n,
              size_t users,
              Left left,
              Right right,
              float start,
              float* real,
              float* imag)
{
    for (size_t k = 0; k < users; k += 2 * Pairs::count) {
        typename Pairs::vector re{}, im{};
        for (size_t l = 0; l < n; ++l) {
            const auto x = left(l), y = right(l);
            const auto a = Pairs::load(x.real + k), b = x.sign * Pairs::load(x.imag + k);
            const auto c = Pairs::load(y.real + k), d = y.sign * Pairs::load(y.imag + k);
            re += a * c - b * d;
            im += a * d + b * c;
        }
        Pairs::store(imag + k, im);
        Pairs::store(real + k, start + re);
    }
}

} // namespace

link_matrices::link_matrices(const dimensions& size)
    : matrix(size.antennas() * size.antennas_per_ap, size.users),
      d_aps(size.aps),
      d_n(size.antennas_per_ap),
      d_real(d_n * d_n, size.users),
      d_imag(d_n * d_n, size.users),
      d_half_real(d_n * d_n, size.users),
      d_half_imag(d_n * d_n, size.users),
      d_entries(2 * d_n * d_n)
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
    simd::in_pairs([&](auto pairs) {
        unpack(total, [&](size_t entry) {
            const float* row = (*this)[ap * d_n * d_n + entry];
            typename decltype(pairs)::vector sums{};
            for (size_t k = 0; k < cols; k += 2 * pairs.count)
                sums += pairs.load(row + k);
            return pairs.sum(sums);
        });
    });
}

float link_matrices::trace_of_products(const link_matrices& other, size_t ap) const
{
    return simd::in_pairs([&](auto pairs) {
        float sum = 0;
        for (size_t i = 0; i < d_n; ++i)
            for (size_t j = 0; j < d_n; ++j) {
                const size_t row = (ap * d_n + i) * d_n + j;
                sum += (i == j ? 1 : 2) *
                       pairs.real_dot(reinterpret_cast<const cfloat*>((*this)[row]),
                                      reinterpret_cast<const cfloat*>(other[row]),
                                      stride / 2);
            }
        return sum;
    });
}

void link_matrices::apply(const cmatrix<float>& g, cmatrix<float>& out) const
{
    simd::in_pairs([&](auto pairs) {
        for (size_t m = 0; m < d_aps; ++m)
            apply_at(pairs, m, g, out);
    });
}

void link_matrices::set_outer(const cmatrix<float>& g)
{
    simd::vectorised([&, n = d_n, users = cols] {
        for (size_t first = 0; first < g.rows; first += n)
            for (size_t i = 0; i < n; ++i) {
                const cfloat* own = g[first + i];
                float* diagonal = (*this)[(first + i) * n + i];
                for_users(users, [=](size_t k) { diagonal[k] = std::norm(own[k]); });
                for (size_t j = 0; j < i; ++j) {
                    const cfloat* other = g[first + j];
                    float *real = (*this)[(first + i) * n + j],
                          *imag = (*this)[(first + j) * n + i];
                    for_users(users, [=](size_t k) {
                        const cfloat twice = 2.0f * own[k] * std::conj(other[k]);
                        real[k] = twice.real();
                        imag[k] = twice.imag();
                    });
                }
            }
    });
}

bool link_matrices::set_inverse(const link_matrices& other,
                                const float* shift,
                                const uint8_t* present)
{
    return simd::vectorised([&, n = d_n, users = cols] {
        for (size_t m = 0; m < d_aps; ++m) {
            float* first = (*this)[m * n * n];
            if (!present[m]) {
                std::fill_n(first, n * n * stride, 0);
            } else if (n == 1) {
                const float* given = other[m];
#pragma omp simd simdlen(8)
                for (size_t k = 0; k < users; ++k)
                    first[k] = 1 / (shift[k] + given[k]);
            } else {
                for (size_t i = 0; i < n; ++i)
                    for (size_t j = 0; j < n; ++j) {
                        const entries given = other.entry(m, i, j);
                        double *real = d_real[i * n + j], *imag = d_imag[i * n + j];
                        for_users(users, [=](size_t k) {
                            real[k] = given[k].real() + double(i == j) * shift[k];
                            imag[k] = given[k].imag();
                        });
                    }
                if (!invert_scratch())
                    return false;
                for (size_t i = 0; i < n; ++i)
                    for (size_t j = 0; j < n; ++j)
                        std::copy_n(j <= i ? d_real[i * n + j] : d_imag[j * n + i],
                                    users,
                                    first + (i * n + j) * stride);
            }
        }
        return true;
    });
}

// Gauss-Jordan in place, which needs no pivoting on a positive definite matrix.
bool link_matrices::invert_scratch()
{
    const size_t n = d_n, users = cols;
    // Calls change(entry i j, entry i p, entry p j) for each user.
    const auto update = [&](size_t i, size_t j, size_t p, auto change) {
        double *real = d_real[i * n + j], *imag = d_imag[i * n + j];
        const double *left[] = { d_real[i * n + p], d_imag[i * n + p] },
                     *right[] = { d_real[p * n + j], d_imag[p * n + j] },
                     *pivot = d_real[p * n + p];
        for_users(users, [=](size_t k) {
            const cdouble changed = change(cdouble(real[k], imag[k]),
                                           cdouble(left[0][k], left[1][k]) *
                                               cdouble(right[0][k], right[1][k]),
                                           pivot[k]);
            real[k] = changed.real();
            imag[k] = changed.imag();
        });
    };
    for (size_t p = 0; p < n; ++p) {
        double* pivot = d_real[p * n + p];
        if (!std::all_of(pivot, pivot + users, [](double value) { return value > 0; }))
            return false;
        for_users(users, [=](size_t k) { pivot[k] = pivot[k] > 0 ? 1 / pivot[k] : 0; });
        for (size_t i = 0; i < n; ++i)
            for (size_t j = 0; i != p && j < n; ++j)
                if (j != p)
                    update(i, j, p, [](cdouble own, cdouble through, double inverse) {
                        return own - through * inverse;
                    });
        for (size_t i = 0; i < n; ++i)
            if (i != p) {
                update(p, i, p, [](cdouble own, cdouble, double by) { return own * by; });
                update(
                    i, p, p, [](cdouble own, cdouble, double by) { return -own * by; });
            }
    }
    return true;
}

void link_matrices::sandwich(const link_matrices& d)
{
    simd::in_pairs([&](auto pairs) {
        const size_t n = d_n, users = cols;
        if (n == 1) {
            for (size_t i = 0; i < rows * stride; ++i)
                data[i] = d.data[i] * (1 + d.data[i] * data[i]);
            return;
        }
        for (size_t m = 0; m < d_aps; ++m) { // As (I + D M) D
            entries *of_d = d_entries.data(), *of_m = of_d + n * n;
            for (size_t i = 0; i < n; ++i)
                for (size_t j = 0; j < n; ++j) {
                    of_d[i * n + j] = d.entry(m, i, j);
                    of_m[i * n + j] = entry(m, i, j);
                }
            for (size_t i = 0; i < n; ++i)
                for (size_t j = 0; j < n; ++j)
                    multiply(
                        pairs,
                        n,
                        users,
                        [=](size_t l) { return of_d[i * n + l]; },
                        [=](size_t l) { return of_m[l * n + j]; },
                        float(i == j),
                        d_half_real[i * n + j],
                        d_half_imag[i * n + j]);
            for (size_t i = 0; i < n; ++i)
                for (size_t j = 0; j <= i; ++j)
                    multiply(
                        pairs,
                        n,
                        users,
                        [&](size_t l) {
                            return entries{ d_half_real[i * n + l],
                                            d_half_imag[i * n + l],
                                            1 };
                        },
                        [=](size_t l) { return of_d[l * n + j]; },
                        0,
                        (*this)[(m * n + i) * n + j],
                        (*this)[(m * n + j) * n + i]);
        }
    });
}

} // namespace gr::cellfree::kernel
