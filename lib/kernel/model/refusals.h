// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The refusals that several parts of the model share.

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

inline void require_length(const std::string& key, size_t length, size_t needed)
{
    if (length != needed)
        throw std::invalid_argument(
            text(key, " has ", length, " values; this network needs ", needed));
}

[[noreturn]] inline void refuse_without_gains(const std::string& who)
{
    throw std::invalid_argument(
        who + " needs a network with gains, from a scenario or "
              "Network.from_gains; this one has only pilots, or known_gains = false");
}

} // namespace gr::cellfree::kernel
