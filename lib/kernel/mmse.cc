// SPDX-License-Identifier: GPL-3.0-or-later
#include "mmse.h"

#include "simd/operations.h"

namespace gr::cellfree::kernel {

mmse::mmse(const network& net)
    : linear_combiner(net),
      d_whitened(d_size.antennas(), d_size.users),
      d_solver(d_size.users)
{
}

outcome mmse::make_weights(const block_channel& channel,
                           const combiner_settings&,
                           matrix<cdouble>& w)
{
    divide_rows(d_whitened, channel.g, channel.z);
    simd::multiply_adjoint(d_solver.gram(), channel.g, d_whitened);
    simd::multiply(w, d_whitened, d_solver.invert());
    return {};
}

std::unique_ptr<combiner> make_mmse(const network& net)
{
    return std::make_unique<mmse>(net);
}

} // namespace gr::cellfree::kernel
