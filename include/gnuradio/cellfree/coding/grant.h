// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/coding_format.h>

namespace gr::cellfree::kernel {

//! What one user sends in a slot: one transport block.
struct user_grant {
    int64_t mcs = 0;
    int64_t payload_bits = 0;
    int64_t rv = 0; //!< The redundancy version
    bool new_data = true;
    uint64_t first_slot = 0; //!< In which this transport block was first sent
    bool last = true;        //!< If it fails now, it is not sent again
};

//! What all users send in one slot. Slot s begins with coherence block s *
//! blocks_per_slot.
struct grant {
    uint64_t slot = 0;
    //! The HARQ process. A transport block is sent again in its process's next slot.
    int64_t process = 0;
    std::string mcs_table;
    std::vector<user_grant> users;
};

//! When a beacon starts again, the slots' numbers go on in the next era of so many.
constexpr uint64_t era_slots = uint64_t{ 1 } << 32;

//! How many slots were skipped if `slot` came in place of `expected`.
inline uint64_t slots_between(uint64_t expected, uint64_t slot)
{
    return slot > expected && slot / era_slots == expected / era_slots ? slot - expected
                                                                       : 0;
}

struct user_feedback {
    bool ok = false; //!< The transport block has passed its CRC, now or earlier
    //! False if the slot held nothing of this user, so that a failure says nothing of its
    //! MCS.
    bool heard = false;
    //! The SINR, linear, of a steady channel that would carry as much as this receiver
    //! expects to.
    float sinr = 0;
};

//! What a receiver says of one slot, for link adaptation and HARQ.
struct slot_feedback {
    uint64_t slot = 0;
    int64_t bad_blocks = 0; //!< How many of its coherence blocks were unusable
    std::vector<user_feedback> users;
    //! The passes that most users needed, over one more than they may have. 1 if many
    //! failed.
    double effort = 0;
};

} // namespace gr::cellfree::kernel
