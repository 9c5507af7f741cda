// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <optional>

namespace gr::cellfree::kernel {

//! What a link counts and reports once instead of stopping.
enum class event {
    bad,
    diverged,
    unreached,
    unrefined,
    confused,
    undetected,
    mismatched,
    missing,
    partial,
    unmeasured,
    refused,
    misscaled,
    degraded
};

//! What happened to one coherence block, if anything.
using outcome = std::optional<event>;

struct event_text {
    const char* name;
    const char* notice;
};

//! Two symptoms of the same causes, which are therefore named once.
inline constexpr const char* nonsense_notice =
    "the link does not behave as its network implies: the input's power is far off, or "
    "the measured SINR is far below the predicted one. Check that all parts have the "
    "same seed and the same network, and check the samples' timing and scale (a radio's "
    "samples need estimator=learned). Strong radio faults or fast motion do this too";

//! In the order of `event`.
inline constexpr std::array<event_text, 13> event_texts{ {
    { "bad_blocks",
      "a coherence block is unusable (NaN, infinity, values above 1e15, only zeros, a "
      "variance that is not positive, or no user heard); such blocks carry nothing and "
      "are counted" },
    { "diverged_blocks",
      "the parallel schedule diverges at this load, so more stages make it worse; "
      "schedule=serial always converges" },
    { "unreached_blocks",
      "the target SINR is out of reach; JAPSIC uses all APs and max_stages meanwhile" },
    { "unrefined_blocks",
      "refinement cannot help here (it needs more data symbols per block than users, and "
      "25 if they are Gaussian); the estimate stays pilot-only" },
    { "confused_blocks",
      "users share pilots, and without known gains nothing tells them apart; give each "
      "user a pilot of its own" },
    { "undetected_blocks",
      "no AP has found a burst that was sent; its blocks carry nothing and are counted" },
    { "mismatched_blocks",
      "the input does not begin with this network's pilots; check that all blocks have "
      "the same network" },
    { "missing_blocks", "coherence blocks are missing from the input; they are counted" },
    { "partial_blocks",
      "a coherence block or an OFDM slot was cut short; such blocks are left out and "
      "counted. If all are, check the order of the ports, that all blocks have the same "
      "network, and that OFDM gets whole slots" },
    { "unmeasured_blocks",
      "there is no measured SINR with fewer than 3 data symbols per coherence block" },
    { "refused_messages", "a control message was refused" },
    { "misscaled_blocks", nonsense_notice },
    { "degraded_blocks", nonsense_notice },
} };

} // namespace gr::cellfree::kernel
