// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/receivers.h"
#include "lsfd.h"

namespace gr::cellfree::kernel {

// clang-format off
namespace options {

inline const option weights = option::choice("weights", "lsfd", { "equal", "lsfd" },
    "How the CPU adds the APs' estimates: as they are, or with the weights of "
    "large-scale fading decoding.")
    .always_shown();

} // namespace options
// clang-format on

//! The APs' combiners v [antenna, column], zero where an AP does not serve.
class local_combiners
{
public:
    local_combiners(const knowledge& known, local_rule rule, bool clustered)
        : links(known, clustered),
          v(known.size.antennas(), links.table->widest()),
          d_rule(rule),
          d_served(v.rows, v.cols),
          d_nobody(v.rows, v.cols),
          d_covariance(known.size),
          d_block(known.size.antennas_per_ap)
    {
    }

    //! False if some AP's covariance is not positive definite.
    [[nodiscard]] bool make(const cmatrix<double>& g, const noise_covariance<double>& z)
    {
        const size_t n = d_block.size();
        links.scale_to(z);
        cmatrix<double>& served = d_rule == local_rule::mr ? v : d_served;
        for (size_t a = 0; a < g.rows; ++a)
            for (size_t column : links.columns_of[a / n])
                served[a][column] = g[a][column];
        if (d_rule == local_rule::mr)
            return true;
        bool valid = true;
        if (d_rule == local_rule::mmse) {
            valid = d_covariance.add_links(z, g, d_nobody);
        } else {
            for (size_t m = 0; m < links.columns_of.size(); ++m) {
                links.served_noise(m, d_block);
                valid &= d_covariance.set(m, d_block);
            }
            valid &= d_covariance.add_links(d_covariance, served, d_nobody);
        }
        d_covariance.solve(v, served);
        return valid;
    }

    //! Only L-MMSE, which is not scalable anyway, has the CPU count every user.
    lsfd statistics(const dimensions& size) const
    {
        return { size, links, d_rule != local_rule::mmse };
    }

    cooperation links;
    cmatrix<double> v;

private:
    const local_rule d_rule;
    cmatrix<double> d_served, d_nobody;
    noise_covariance<double> d_covariance;
    small_matrix d_block;
};

} // namespace gr::cellfree::kernel
