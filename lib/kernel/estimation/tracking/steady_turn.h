// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/dimensions.h>
#include <gnuradio/cellfree/model/modulation.h>

namespace gr::cellfree::kernel {

/*!
 * Turns back one user's symbols [block, tau_c - tau_p, user] if a frequency offset has
 * turned them steadily since the pilots. The blocks lie side by side in frequency, and
 * `sinr` is [block, user]. It costs a small part of what phase_tracker does.
 */
void undo_steady_turn(const dimensions& size,
                      const constellation& qam,
                      size_t user,
                      const float* sinr,
                      cfloat* symbols);

} // namespace gr::cellfree::kernel
