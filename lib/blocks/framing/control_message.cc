// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_message.h"

#include "kernel/math/checks.h"

namespace gr::cellfree {
namespace {

// Whatever is not a number becomes text, for the key's own check to refuse.
kernel::option_value to_option(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return double(pmt::to_uint64(value));
    if (pmt::is_integer(value) || pmt::is_real(value))
        return pmt::to_double(value);
    return pmt::write_string(value);
}

bool is_entry(const pmt::pmt_t& item)
{
    return pmt::is_pair(item) && pmt::is_symbol(pmt::car(item));
}

} // namespace

kernel::option_map options_from_pmt(const pmt::pmt_t& message)
{
    kernel::option_map options;
    pmt::pmt_t rest = is_entry(message) ? pmt::list1(message) : message;
    for (; !pmt::is_null(rest); rest = pmt::cdr(rest)) {
        if (!pmt::is_pair(rest) || !is_entry(pmt::car(rest)))
            kernel::refuse(
                "message", pmt::write_string(message), "a dict or a (key . value) pair");
        options[pmt::symbol_to_string(pmt::caar(rest))] = to_option(pmt::cdar(rest));
    }
    return options;
}

pmt::pmt_t options_to_pmt(const kernel::option_map& options)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : options)
        dict = pmt::dict_add(
            dict, pmt::mp(key), std::visit([](auto v) { return pmt::mp(v); }, value));
    return dict;
}

} // namespace gr::cellfree
