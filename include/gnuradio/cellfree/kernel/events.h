// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>

namespace gr::cellfree::kernel {

//! What a link counts and reports once instead of stopping.
enum class event { bad, diverged, missing, partial, unmeasured, refused };

struct event_text {
    const char* name;
    const char* notice;
};

//! In the order of `event`.
inline constexpr std::array<event_text, 6> event_texts{ {
    { "bad_blocks",
      "a coherence block is unusable (NaN, infinity, values above 1e15, only zeros, or a "
      "variance that is not positive); such blocks carry nothing and are counted" },
    { "diverged_blocks",
      "the parallel schedule diverges at this load, so more stages make it worse; "
      "schedule=serial always converges" },
    { "missing_blocks", "coherence blocks are missing from the input; they are counted" },
    { "partial_blocks",
      "a coherence block was cut short; such blocks are left out and counted" },
    { "unmeasured_blocks",
      "there is no measured SINR with fewer than 3 data symbols per coherence block" },
    { "refused_messages", "a control message was refused" },
} };

} // namespace gr::cellfree::kernel
