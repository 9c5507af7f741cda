// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/small_matrix.h"
#include <gnuradio/cellfree/model/dimensions.h>

namespace gr::cellfree::kernel {

/*!
 * A Hermitian N x N matrix for each AP and user, as N * N real rows per AP with a column
 * per user: real parts on and below the diagonal, imaginary parts above. Sums over users
 * or APs are then real matrix products, and all other work takes the users side by side.
 * Vectors are [antenna, user].
 */
class link_matrices : public matrix<float>
{
public:
    explicit link_matrices(const dimensions& size);

    void get(size_t ap, size_t user, small_matrix& value) const;
    void set(size_t ap, size_t user, const small_matrix& value);
    float first_entry(size_t ap, size_t user) const
    {
        return (*this)[ap * d_n * d_n][user];
    }

    //! out = M g, link by link.
    void apply(const cmatrix<float>& g, cmatrix<float>& out) const;
    //! The same at one AP, inside simd::in_pairs().
    template <class Pairs>
    void apply_at(Pairs, size_t ap, const cmatrix<float>& g, cmatrix<float>& out) const;
    //! Makes each g g^H, weighted so that its sum of products with an M is g^H M g.
    void set_outer(const cmatrix<float>& g);
    //! Makes each (other + shift[user] I)^-1, or 0 at an AP that is not present. False if
    //! one has no inverse.
    [[nodiscard]] bool
    set_inverse(const link_matrices& other, const float* shift, const uint8_t* present);
    //! Makes each M into D + D M D.
    void sandwich(const link_matrices& d);
    //! The sum over the users at one AP of the trace of M times the other's M.
    float trace_of_products(const link_matrices& other, size_t ap) const;

    //! The sum over the users at one AP.
    void sum(size_t ap, small_matrix& total) const;

private:
    //! One entry of an AP's matrices, for all users.
    struct entries {
        const float *real, *imag;
        float sign; // Of `imag`; 0 on the diagonal

        cfloat operator[](size_t user) const { return { real[user], sign * imag[user] }; }
    };
    entries entry(size_t ap, size_t i, size_t j) const
    {
        const size_t low = std::min(i, j), high = std::max(i, j), first = ap * d_n;
        return { (*this)[(first + high) * d_n + low],
                 (*this)[(first + low) * d_n + high],
                 float((j < i) - (i < j)) };
    }

    bool invert_scratch();

    size_t d_aps, d_n;
    // One AP's whole matrices, [i * N + j, user]:
    matrix<double> d_real, d_imag;
    matrix<float> d_half_real, d_half_imag; // Of a sandwich
    std::vector<entries> d_entries;         // Of its two factors
};

template <class Pairs>
void link_matrices::apply_at(Pairs,
                             size_t ap,
                             const cmatrix<float>& g,
                             cmatrix<float>& out) const
{
    const size_t n = d_n, width = g.stride;
    for (size_t i = 0; i < n; ++i) {
        const float* diagonal = (*this)[(ap * n + i) * n + i];
        const cfloat* own = g[ap * n + i];
        cfloat* to = out[ap * n + i];
        for (size_t k = 0; k < width; k += Pairs::count)
            Pairs::store(to + k, Pairs::spread(diagonal + k) * Pairs::load(own + k));
        for (size_t j = 0; j < n; ++j) {
            if (j == i)
                continue;
            const auto [real, imag, sign] = entry(ap, i, j);
            const cfloat* other = g[ap * n + j];
            for (size_t k = 0; k < width; k += Pairs::count) {
                const auto x = Pairs::load(other + k);
                Pairs::store(to + k,
                             Pairs::load(to + k) + Pairs::spread(real + k) * x +
                                 sign * Pairs::spread(imag + k) * Pairs::times_j(x));
            }
        }
    }
}

} // namespace gr::cellfree::kernel
