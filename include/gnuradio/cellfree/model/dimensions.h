// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <cstddef>
#include <cstdint>
#include <string>

namespace gr::cellfree::kernel {

constexpr int64_t max_antennas = 16384;
constexpr int64_t max_users = 8192;
constexpr int64_t max_tau_c = 100000;
constexpr int64_t max_blocks_per_slot = 4096;

//! The sizes of a link. They never change while it runs.
struct CELLFREE_API dimensions {
    //! Throws std::invalid_argument for sizes beyond the limits or this machine's memory.
    dimensions(int64_t aps,
               int64_t antennas_per_ap,
               int64_t users,
               int64_t tau_c,
               int64_t tau_p,
               int64_t blocks_per_slot = 1);

    size_t aps;
    size_t antennas_per_ap;
    size_t users;
    size_t tau_c;
    size_t tau_p;
    //! Coherence blocks that some stage gathers at once; sizes the stream buffers.
    size_t blocks_per_slot;

    size_t antennas() const { return aps * antennas_per_ap; }
    size_t data_symbols() const { return tau_c - tau_p; }
    //! Channel state has one row of G per user, then N rows of the block-diagonal Z.
    size_t state_rows() const { return users + antennas_per_ap; }

    //! Estimated peak memory of a flowgraph with this many receivers.
    double memory_bytes(size_t receivers) const;
    //! Throws std::invalid_argument if that exceeds this machine's memory.
    void require_memory_for(size_t receivers) const;
    std::string describe() const;
    bool operator==(const dimensions& other) const;
};

//! Throws std::invalid_argument if `what` needs more memory than this machine has.
CELLFREE_API void require_memory(double bytes, const std::string& what);

} // namespace gr::cellfree::kernel
