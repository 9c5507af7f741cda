// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <string>
#include <vector>

namespace gr::cellfree::kernel {

//! The instruction sets that this build and processor share, best first.
CELLFREE_API std::vector<std::string> vector_targets();

//! The instruction set in use: the best, unless set_vector_target() chose another.
CELLFREE_API std::string vector_target();

//! Switches every kernel in the process; throws std::invalid_argument if unavailable.
CELLFREE_API void set_vector_target(const std::string& name);

} // namespace gr::cellfree::kernel
