// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <cstddef>
#include <cstdint>
#include <string>

namespace gr::cellfree::kernel {

constexpr int64_t max_antennas = 16384;
constexpr int64_t max_users = 8192;
//! The same with links_per_user.
constexpr int64_t max_sparse_antennas = 1000000, max_sparse_users = 400000;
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
               int64_t blocks_per_slot = 1,
               int64_t links_per_user = 0);

    size_t aps;
    size_t antennas_per_ap;
    size_t users;
    size_t tau_c;
    size_t tau_p;
    //! Coherence blocks that some stage gathers at once; sizes the stream buffers.
    size_t blocks_per_slot;
    //! In the sparse form, how many APs each user has a link to; 0 in the dense form.
    size_t links_per_user;
    //! After its pilots, a coherence block has so many symbols of uplink data, of
    //! downlink pilots and of downlink data, in this order.
    size_t tau_u, downlink_pilots = 0, tau_d = 0;
    //! Whether the data that streams carry and meters count are the downlink's.
    bool is_downlink = false;

    //! With these symbols taken from the uplink's. Throws std::invalid_argument unless
    //! they fit.
    dimensions shared(int64_t downlink_pilots, int64_t tau_d) const;
    //! The same block, for its downlink. If it has none, that takes all the data symbols.
    dimensions downlink() const;
    //! The same block, for the direction that `other` is for.
    dimensions facing(const dimensions& other) const;

    size_t antennas() const { return aps * antennas_per_ap; }
    size_t data_symbols() const { return is_downlink ? tau_d : tau_u; }
    //! The first symbols of a block, in which the users send. A downlink has only pilots.
    size_t uplink_symbols() const { return tau_p + (is_downlink ? 0 : tau_u); }
    //! The last ones, in which the APs send.
    size_t downlink_symbols() const { return downlink_pilots + tau_d; }
    size_t first_data_symbol() const { return is_downlink ? tau_c - tau_d : tau_p; }
    //! Of each user, in either form.
    size_t links() const { return links_per_user ? links_per_user : aps; }
    size_t link_antennas() const { return links() * antennas_per_ap; }
    //! The rows, each as long as there are APs, that hold all links. Densely, one per
    //! user.
    size_t link_rows() const { return (users * links() + aps - 1) / aps; }
    //! Channel state has the rows of G, then N rows of the block-diagonal Z.
    size_t state_rows() const { return link_rows() + antennas_per_ap; }

    //! Estimated peak memory of a flowgraph with this many receivers.
    double memory_bytes(size_t receivers) const;
    //! Throws std::invalid_argument if that exceeds this machine's memory.
    void require_memory_for(size_t receivers) const;
    std::string describe() const;
    bool operator==(const dimensions& other) const;
};

//! Throws std::invalid_argument, naming `who`, if the links are sparse.
CELLFREE_API void require_dense(const dimensions& size, const std::string& who);

//! Throws std::invalid_argument, naming `who`, unless the data are the uplink's.
CELLFREE_API void require_uplink(const dimensions& size, const std::string& who);

//! Throws std::invalid_argument if `what` needs more memory than this machine has.
CELLFREE_API void require_memory(double bytes, const std::string& what);

} // namespace gr::cellfree::kernel
