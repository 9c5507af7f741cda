// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>
#include <gnuradio/cellfree/kernel/matrix.h>

#include <string>
#include <vector>

namespace gr::cellfree::kernel {

CELLFREE_API std::vector<std::string> modulation_names();

/*!
 * Unit-energy Gray points, indexed by bit pattern; none for "gaussian".
 * From the most significant down, the bits alternate between I and Q, signs first.
 */
CELLFREE_API std::vector<cfloat> make_constellation(const std::string& modulation);

} // namespace gr::cellfree::kernel
