// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The means and covariances that follow from the links' statistics, for 1 mW.

#include "kernel/math/small_matrix.h"
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! One link's gain, split into its two parts.
struct link_power {
    link_power(const link_statistics& links, size_t link, size_t user);
    double scattered, direct = 0;
};

//! The correlation of a link's scattered part.
void scattering(const link_statistics& links,
                size_t link,
                size_t user,
                small_matrix& correlation);

//! [user, link and antenna], with the square root of each power; empty if links have no
//! mean.
std::vector<cdouble> link_means(const knowledge& known);

void link_covariance(const knowledge& known,
                     size_t link,
                     size_t user,
                     small_matrix& covariance);

} // namespace gr::cellfree::kernel
