// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/coding/scrambler.h"
#include "kernel/coding/transport_encoder.h"
#include "slot_format.h"

namespace gr::cellfree::kernel {

//! From the users' payloads to a slot's data symbols.
class CELLFREE_API slot_encoder
{
public:
    explicit slot_encoder(const network& net);

    const slot_format& format() const { return d_slot; }

    /*!
     * Each user's payload has its grant's payload_bits, one per byte. `data` is
     * [blocks_per_slot, tau_c - tau_p, user]. Throws std::invalid_argument for a bad
     * grant.
     */
    void
    encode(const grant& given, const std::vector<const uint8_t*>& payloads, cfloat* data);
    //! One user's part of that, with its symbols `stride` apart. It trusts the grant.
    void encode_user(const grant& given,
                     size_t user,
                     const uint8_t* payload,
                     cfloat* data,
                     size_t stride);
    //! The mean square distance of a user's `symbols`, shaped as `data`, from its
    //! payload's.
    double error_power(const grant& given,
                       size_t user,
                       const uint8_t* payload,
                       const cfloat* symbols);

private:
    //! Into d_symbols.
    void map(const grant& given, size_t user, const uint8_t* payload);

    const slot_format d_slot;
    const shared_part<waveform_plan> d_waveform;
    std::vector<scrambler> d_scramblers; // [user]
    transport_encoder d_encoder;
    std::vector<uint8_t> d_coded;
    std::vector<cfloat> d_symbols;
};

//! A user's random payload, one bit per byte, keyed by the seed and the slot of its first
//! transmission.
CELLFREE_API void
make_payload(uint64_t seed, size_t user, const user_grant& own, uint8_t* payload);

} // namespace gr::cellfree::kernel
