// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_format.h"

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

slot_format::slot_format(const network& net) : size(net.size())
{
    coding_format().check(size);
    for (size_t block = 0; block < size.blocks_per_slot; ++block)
        if (net.tone(block) == 0.0f)
            data_blocks.push_back(block);
    if (data_blocks.empty())
        throw std::invalid_argument(
            "tones fill the whole slot: a coded link needs room for data");
}

size_t slot_format::payload_bits(const mcs_entry& scheme) const
{
    return transport_block_size(symbols(), scheme.qm, scheme.rate(), 1);
}

// Punctured bits and fillers make a block of a higher rate than this all but undecodable.
bool slot_format::fits(const mcs_entry& scheme) const
{
    constexpr double highest_rate = 0.96;
    const size_t payload = payload_bits(scheme), coded = symbols() * scheme.qm;
    return payload <= coded &&
           transport_format(payload, scheme.qm, scheme.rate(), coded).effective_rate() <=
               highest_rate;
}

transport_format slot_format::format_of(const std::string& key,
                                        int64_t mcs,
                                        const std::string& table) const
{
    const mcs_entry& scheme = checked_mcs(key, mcs, table);
    if (!fits(scheme))
        throw std::invalid_argument(
            text(key, " = ", mcs, " does not fit: a slot's ", symbols() * scheme.qm) +
            text(" coded bits are too few for ",
                 payload_bits(scheme),
                 " payload bits and their CRC; ") +
            "raise blocks_per_slot or tau_c");
    return { int64_t(payload_bits(scheme)),
             int64_t(scheme.qm),
             scheme.rate(),
             int64_t(symbols() * scheme.qm) };
}

transport_format slot_format::format_of(const grant& given, size_t user) const
{
    return format_of("mcs", given.users[user].mcs, given.mcs_table);
}

void slot_format::check(const grant& given) const
{
    if (given.users.size() != size.users)
        throw std::invalid_argument(text("the grant is for ",
                                         given.users.size(),
                                         " users; this network has ",
                                         size.users));
    checked_count(
        "the grant's slot", given.slot, 0, INT64_MAX / size.blocks_per_slot - 1);
    checked_count("the grant's process", given.process, 0, max_feedback_slots - 1);
    for (size_t k = 0; k < size.users; ++k) {
        const user_grant& own = given.users[k];
        const auto key = [k](const char* name) {
            return "the grant's " + std::string(name) + "[" + std::to_string(k) + "]";
        };
        const int64_t fitting =
            format_of(key("mcs"), own.mcs, given.mcs_table).payload_bits;
        if (own.payload_bits != fitting)
            refuse(key("payload_bits"),
                   own.payload_bits,
                   text(fitting,
                        ", which is what mcs ",
                        own.mcs,
                        " carries in this network's slot"));
        checked_count(key("rv"), own.rv, 0, redundancy_versions - 1);
    }
}

const constellation& constellation_of(size_t qm)
{
    static const auto names = modulation_names();
    static const std::vector<constellation> all(names.begin() + 1, names.end());
    return all[qm / 2 - 1];
}

std::vector<std::string> modulations_of(const grant& given)
{
    const auto names = modulation_names();
    std::vector<std::string> chosen;
    for (const user_grant& own : given.users)
        chosen.push_back(names[mcs_table_named(given.mcs_table)[own.mcs].qm / 2]);
    return chosen;
}

void map_bits(size_t qm, const uint8_t* bits, size_t count, cfloat* symbols)
{
    const cfloat* points = constellation_of(qm).points().data();
    constexpr size_t piece = 256;
    for (size_t first = 0; first < count; first += piece) {
        const size_t length = std::min(piece, count - first);
        uint8_t labels[piece] = {};
        for (size_t bit = 0; bit < qm; ++bit)
            for (size_t i = 0; i < length; ++i)
                labels[i] = 2 * labels[i] + bits[bit * count + first + i];
        for (size_t i = 0; i < length; ++i)
            symbols[first + i] = points[labels[i]];
    }
}

} // namespace gr::cellfree::kernel
