// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/coding_format.h>

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

namespace {

constexpr double least_target_bler = 1e-3, most_target_bler = 0.5;

// 3GPP TS 38.214, tables 5.1.3.1-1 to 5.1.3.1-3.
const std::vector<std::pair<std::string, std::vector<mcs_entry>>>& mcs_tables()
{
    static const std::vector<std::pair<std::string, std::vector<mcs_entry>>> tables{
        { "qam256",
          { { 2, 120 }, { 2, 193 }, { 2, 308 },   { 2, 449 }, { 2, 602 }, { 4, 378 },
            { 4, 434 }, { 4, 490 }, { 4, 553 },   { 4, 616 }, { 4, 658 }, { 6, 466 },
            { 6, 517 }, { 6, 567 }, { 6, 616 },   { 6, 666 }, { 6, 719 }, { 6, 772 },
            { 6, 822 }, { 6, 873 }, { 8, 682.5 }, { 8, 711 }, { 8, 754 }, { 8, 797 },
            { 8, 841 }, { 8, 885 }, { 8, 916.5 }, { 8, 948 } } },
        { "qam64",
          { { 2, 120 }, { 2, 157 }, { 2, 193 }, { 2, 251 }, { 2, 308 }, { 2, 379 },
            { 2, 449 }, { 2, 526 }, { 2, 602 }, { 2, 679 }, { 4, 340 }, { 4, 378 },
            { 4, 434 }, { 4, 490 }, { 4, 553 }, { 4, 616 }, { 4, 658 }, { 6, 438 },
            { 6, 466 }, { 6, 517 }, { 6, 567 }, { 6, 616 }, { 6, 666 }, { 6, 719 },
            { 6, 772 }, { 6, 822 }, { 6, 873 }, { 6, 910 }, { 6, 948 } } },
        { "low_se",
          { { 2, 30 },  { 2, 40 },  { 2, 50 },  { 2, 64 },  { 2, 78 },  { 2, 99 },
            { 2, 120 }, { 2, 157 }, { 2, 193 }, { 2, 251 }, { 2, 308 }, { 2, 379 },
            { 2, 449 }, { 2, 526 }, { 2, 602 }, { 4, 340 }, { 4, 378 }, { 4, 434 },
            { 4, 490 }, { 4, 553 }, { 4, 616 }, { 6, 438 }, { 6, 466 }, { 6, 517 },
            { 6, 567 }, { 6, 616 }, { 6, 666 }, { 6, 719 }, { 6, 772 } } }
    };
    return tables;
}

} // namespace

std::vector<std::string> mcs_table_names()
{
    std::vector<std::string> names;
    for (const auto& table : mcs_tables())
        names.push_back(table.first);
    return names;
}

const std::vector<mcs_entry>& mcs_table_named(const std::string& name)
{
    for (const auto& table : mcs_tables())
        if (table.first == name)
            return table.second;
    refuse("mcs_table", quoted(name), "one of " + joined(mcs_table_names()));
}

const mcs_entry&
checked_mcs(const std::string& key, int64_t index, const std::string& table)
{
    const auto& entries = mcs_table_named(table);
    return entries[checked_count(
        key, index, 0, entries.size() - 1, "in mcs_table " + table)];
}

void coding_format::check(const dimensions& size) const
{
    mcs_table_named(mcs_table);
    if (mcs.size() > 1 && mcs.size() != size.users)
        throw std::invalid_argument(text(
            "mcs has ", mcs.size(), " values: must be one, or users = ", size.users));
    for (size_t k = 0; k < mcs.size(); ++k)
        checked_mcs(mcs.size() > 1 ? text("mcs[", k, "]") : "mcs", mcs[k], mcs_table);
    if (!(target_bler >= least_target_bler && target_bler <= most_target_bler))
        refuse("target_bler",
               target_bler,
               text("from ", least_target_bler, " to ", most_target_bler));
    checked_count("retransmissions", retransmissions, 0, max_retransmissions);
    checked_count("feedback_slots", feedback_slots, 1, max_feedback_slots);
    checked_count("blocks_per_slot",
                  size.blocks_per_slot,
                  1,
                  max_slot_symbols / size.data_symbols(),
                  text("a coded slot has at most ", max_slot_symbols, " data symbols"));
}

bool coding_format::operator==(const coding_format& other) const
{
    return equal_fields(*this, other);
}

} // namespace gr::cellfree::kernel
