// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hermitian_solver.h"
#include "linear_combiner.h"

namespace gr::cellfree::kernel {

//! The columns of Z^-1 G (G^H Z^-1 G + I)^-1.
class mmse : public linear_combiner
{
public:
    explicit mmse(const network& net);

    double multiplications(size_t links, const combiner_settings&) const override
    {
        const double users = d_size.users;
        return links +
               users * users * (2 * d_size.antennas() + users) / d_size.data_symbols();
    }

protected:
    outcome make_weights(const block_channel& channel,
                         const combiner_settings& settings,
                         matrix<cdouble>& w) override;

    matrix<cdouble> d_whitened; //!< Z^-1 G
    hermitian_solver d_solver;
};

} // namespace gr::cellfree::kernel
