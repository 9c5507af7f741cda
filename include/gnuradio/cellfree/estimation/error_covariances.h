// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! Of the MMSE estimates from the pilots: [user * N, antenna], with each AP's side by
//! side.
CELLFREE_API std::vector<cfloat> error_covariances(const knowledge& known);

} // namespace gr::cellfree::kernel
