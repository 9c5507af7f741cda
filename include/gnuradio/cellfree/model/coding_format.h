// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/fields.h>

#include <string>
#include <vector>

namespace gr::cellfree::kernel {

constexpr int64_t max_retransmissions = 15;
constexpr int64_t max_feedback_slots = 16;
//! A slot's transport block has at most so many symbols.
constexpr int64_t max_slot_symbols = 1 << 20;

//! A modulation and coding scheme (MCS).
struct mcs_entry {
    size_t qm; //!< Bits per symbol
    double rate_x1024;

    double rate() const { return rate_x1024 / 1024; }
};

CELLFREE_API std::vector<std::string> mcs_table_names();
//! By MCS index. Throws std::invalid_argument for an unknown name.
CELLFREE_API const std::vector<mcs_entry>& mcs_table_named(const std::string& name);
//! Throws std::invalid_argument, naming `key`, unless the table has this index.
CELLFREE_API const mcs_entry&
checked_mcs(const std::string& key, int64_t index, const std::string& table);

// clang-format off
#define CELLFREE_CODING_FIELDS(FIELD) \
    FIELD(std::string, mcs_table, "qam256", "", "The table that MCS indices refer to.") \
    FIELD(std::vector<int64_t>, mcs, {}, "", \
          "One index for all users, or one each. Without any, the link adapts.") \
    FIELD(double, target_bler, 0.05, "", \
          "The share of first transmissions that adaptation lets fail.") \
    FIELD(int64_t, retransmissions, 0, "", "How often a failed block is sent again.") \
    FIELD(int64_t, feedback_slots, 2, "", \
          "The grant of a slot knows the results of the slot this many before it.")
// clang-format on

//! How a link with the LDPC code of 5G NR chooses what to send.
struct CELLFREE_API coding_format {
    CELLFREE_FIELDS(coding_format, CELLFREE_CODING_FIELDS)

    bool adapts() const { return mcs.empty(); }
    //! Whether what is sent depends on what the receiver has decoded.
    bool needs_feedback() const { return adapts() || retransmissions > 0; }

    //! Throws std::invalid_argument, naming the field.
    void check(const dimensions& size) const;
    bool operator==(const coding_format& other) const;
};

} // namespace gr::cellfree::kernel
