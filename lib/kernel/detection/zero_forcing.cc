// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/linear/linear_detector.h"
#include "kernel/math/checks.h"
#include "kernel/math/hermitian_solver.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

/*!
 * W = G (G^H G)^-1. It is computed as MMSE on estimates that are scaled to this energy,
 * which gives the pseudo-inverse where users' estimates are parallel.
 */
constexpr double energy = 1e11;

class zero_forcing final : public linear_rule<double>
{
public:
    explicit zero_forcing(const knowledge& known)
        : d_size(known.size),
          d_g(d_size.antennas(), d_size.users),
          d_w(d_size.antennas(), d_size.users),
          d_gram(d_size.users, d_size.users),
          d_inverse(d_size.users, d_size.users),
          d_solver(d_size.users),
          d_scales(d_size.users)
    {
        size_t senders = 0;
        for (size_t k = 0; k < d_size.users; ++k)
            senders += known.pilots->sends(k);
        if (senders > d_size.antennas())
            refuse("users",
                   senders,
                   text("at most the ", d_size.antennas(), " antennas for zf"));
    }

    bool weigh(linear_block<double>& block, const settings&) override
    {
        std::fill(d_scales.begin(), d_scales.end(), 0);
        for (size_t a = 0; a < d_g.rows; ++a)
            for (size_t k = 0; k < d_g.cols; ++k)
                d_scales[k] += std::norm(block.g()[a][k]);
        for (double& scale : d_scales)
            scale = scale > 0 ? std::sqrt(energy / scale) : 0;
        scale(block.g(), d_g);
        simd::multiply_adjoint(d_gram, d_g, d_g);
        d_solver.invert(d_gram, d_inverse);
        simd::multiply(d_w, d_g, d_inverse);
        scale(d_w, d_w);
        block.use_weights(d_w);
        return true;
    }

    double multiplications(size_t links, const settings&) const override
    {
        const double users = d_size.users;
        return links +
               users * users * (2 * d_size.antennas() + users) / d_size.data_symbols();
    }

private:
    void scale(const cmatrix<double>& from, cmatrix<double>& to) const
    {
        for (size_t a = 0; a < to.rows; ++a)
            for (size_t k = 0; k < to.cols; ++k)
                to[a][k] = d_scales[k] * from[a][k];
    }

    const dimensions d_size;
    cmatrix<double> d_g, d_w, d_gram, d_inverse;
    hermitian_solver<double> d_solver;
    std::vector<double> d_scales; // [user]
};

} // namespace

receiver_entry zf_receiver()
{
    return { "zf",
             "ZF",
             "Zero forcing, on all APs. It needs at least as many antennas as users.",
             in_double_precision<zero_forcing> };
}

} // namespace gr::cellfree::kernel
