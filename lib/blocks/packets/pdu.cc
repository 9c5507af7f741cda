// SPDX-License-Identifier: GPL-3.0-or-later
#include "pdu.h"

#include "kernel/math/checks.h"

namespace gr::cellfree {

pmt::pmt_t make_pdu(size_t user, const kernel::packet& packet)
{
    pmt::pmt_t metadata = pmt::make_dict();
    metadata = pmt::dict_add(metadata, pmt::mp("number"), pmt::from_long(packet.number));
    metadata = pmt::dict_add(metadata, pmt::mp("user"), pmt::from_long(user));
    return pmt::cons(metadata, pmt::init_u8vector(packet.data.size(), packet.data));
}

kernel::bytes pdu_bytes(const pmt::pmt_t& message)
{
    if (!message || !pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        throw std::invalid_argument(
            "the message is not a PDU of bytes: must be a pair of a dict and a u8vector");
    return pmt::length(pmt::cdr(message)) > 0 ? pmt::u8vector_elements(pmt::cdr(message))
                                              : kernel::bytes();
}

std::optional<int64_t> pdu_field(const pmt::pmt_t& pdu, const char* key)
{
    const pmt::pmt_t metadata = pmt::car(pdu);
    const pmt::pmt_t value = pmt::is_dict(metadata)
                                 ? pmt::dict_ref(metadata, pmt::mp(key), pmt::PMT_NIL)
                                 : pmt::PMT_NIL;
    if (pmt::is_null(value))
        return std::nullopt;
    if (pmt::is_integer(value))
        return pmt::to_long(value);
    if (pmt::is_uint64(value) && pmt::to_uint64(value) <= INT64_MAX)
        return pmt::to_uint64(value);
    // A float or a text may print just like the integer that it should have been.
    kernel::refuse(kernel::text("the PDU's ", key),
                   pmt::write_string(value),
                   kernel::text("an integer",
                                pmt::is_real(value)     ? ", not a float"
                                : pmt::is_symbol(value) ? ", not text"
                                                        : ""));
}

int64_t pdu_user(const pmt::pmt_t& pdu)
{
    if (const std::optional<int64_t> user = pdu_field(pdu, "user"))
        return *user;
    throw std::invalid_argument("the PDU's metadata has no user");
}

} // namespace gr::cellfree
