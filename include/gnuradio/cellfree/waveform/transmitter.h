// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! Writes the users' data of one block, [tau_c - tau_p, user], keyed by seed and block.
CELLFREE_API void
make_data(const symbol_format& format, uint64_t seed, uint64_t block, cfloat* data);

/*!
 * Writes pilots then data as [tau_c, user]; the channel applies the powers. What belongs
 * to a downlink is silence, and a network for the downlink has only its pilots here.
 * Returns false for unusable data, which is replaced by zeros.
 */
CELLFREE_API bool insert_pilots(const pilot_plan& plan, const cfloat* data, cfloat* sent);

//! Whether sent [tau_c, user] begins with the pilots, up to rounding.
CELLFREE_API bool has_pilots(const pilot_plan& plan, const cfloat* sent);

} // namespace gr::cellfree::kernel
