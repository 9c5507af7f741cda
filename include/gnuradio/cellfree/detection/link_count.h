// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <cstddef>
#include <cstdint>

namespace gr::cellfree::kernel {

//! How many of a selection's `size` entries are not 0.
CELLFREE_API size_t count_links(const uint8_t* selected, size_t size);

} // namespace gr::cellfree::kernel
