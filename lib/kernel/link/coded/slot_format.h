// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/transport_format.h"
#include <gnuradio/cellfree/coding/grant.h>
#include <gnuradio/cellfree/model/network.h>

namespace gr::cellfree::kernel {

//! Where a coded slot has its symbols, and what fits into them.
class CELLFREE_API slot_format
{
public:
    //! Throws std::invalid_argument if a slot is too long, or has only tones.
    explicit slot_format(const network& net);

    //! Of one user's transport block.
    size_t symbols() const { return data_blocks.size() * size.data_symbols(); }

    /*!
     * Which of them is at this row of data block number `turn`. They go to the data
     * blocks in turn, so that each code block meets all of the slot's fading.
     */
    size_t symbol_at(size_t turn, size_t row) const
    {
        return row * data_blocks.size() + turn;
    }

    size_t payload_bits(const mcs_entry& scheme) const;
    //! Whether a first transmission has room for that payload and its checksums.
    bool fits(const mcs_entry& scheme) const;
    //! Throws std::invalid_argument, naming `key`, unless the MCS exists and fits.
    transport_format
    format_of(const std::string& key, int64_t mcs, const std::string& table) const;
    //! For a grant that has passed check().
    transport_format format_of(const grant& given, size_t user) const;

    //! Throws std::invalid_argument, naming the field, unless the grant is one for such
    //! slots.
    void check(const grant& given) const;

    const dimensions size;
    std::vector<size_t> data_blocks; //!< All but those that carry a tone
};

//! The Gray constellation of an MCS, and its name.
const constellation& constellation_of(size_t qm);
std::vector<std::string> modulations_of(const grant& given);

//! The identity from which a user's scrambling follows.
inline int64_t rnti_of(size_t user) { return user + 1; }

//! Maps coded bits [bit of a symbol, symbol] to so many symbols.
void map_bits(size_t qm, const uint8_t* bits, size_t count, cfloat* symbols);

} // namespace gr::cellfree::kernel
