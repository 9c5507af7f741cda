// SPDX-License-Identifier: GPL-3.0-or-later
#include "linear_combiner.h"

#include "simd/operations.h"

#include <limits>

namespace gr::cellfree::kernel {
namespace {

//! W = Z^-1 G (G^H Z^-1 G + I)^-1
class mmse final : public linear_combiner
{
public:
    explicit mmse(const network& net)
        : linear_combiner(net),
          d_whitened(d_size.antennas(), d_size.users),
          d_system(d_size.users, 2 * d_size.users),
          d_factors(1, d_size.users)
    {
    }

private:
    combiner_status make_weights(const block_channel& channel,
                                 const combiner_settings&,
                                 matrix<cdouble>& w) override
    {
        const size_t users = d_size.users;
        divide_rows(d_whitened, channel.g, channel.z);
        d_system.set_zero();
        simd::multiply_adjoint(d_system.block(0, 0, users, users), channel.g, d_whitened);
        for (size_t k = 0; k < users; ++k) {
            // Past about 130 dB the I drowns in the Gram matrix's rounding error, and
            // the sum need not be positive definite unless the loading grows with it.
            const double rounding = 4 * users * std::numeric_limits<double>::epsilon();
            d_system[k][k] += std::max(1.0, rounding * d_system[k][k].real());
            d_system[k][users + k] = 1;
        }
        eliminate();
        substitute_back();
        simd::multiply(w, d_whitened, d_system.block(0, users, users, users));
        return combiner_status::ok;
    }

    // Row operations take [B | I] to [D L^H | L^-1], where B = L D L^H.
    void eliminate()
    {
        const size_t users = d_size.users;
        for (size_t k = 1; k < users; ++k) {
            for (size_t j = 0; j < k; ++j)
                d_factors[0][j] = -std::conj(d_system[j][k]) / d_system[j][j].real();
            simd::multiply_add(d_system.block(k, k, 1, users),
                               d_factors.block(0, 0, 1, k),
                               d_system.block(0, k, k, users));
        }
    }

    // Leaves B^-1 in the right half.
    void substitute_back()
    {
        const size_t users = d_size.users;
        for (size_t k = users; k-- > 0;) {
            const double scale = 1 / d_system[k][k].real();
            d_factors[0][k] = scale;
            for (size_t j = k + 1; j < users; ++j)
                d_factors[0][j] = -scale * d_system[k][j];
            simd::multiply(d_system.block(k, users, 1, users),
                           d_factors.block(0, k, 1, users - k),
                           d_system.block(k, users, users - k, users));
        }
    }

    matrix<cdouble> d_whitened; // Z^-1 G
    matrix<cdouble> d_system;
    matrix<cdouble> d_factors;
};

} // namespace

std::unique_ptr<combiner> make_mmse(const network& net)
{
    return std::make_unique<mmse>(net);
}

} // namespace gr::cellfree::kernel
