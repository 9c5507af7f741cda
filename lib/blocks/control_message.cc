// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_message.h"

#include "kernel/checks.h"

#include <cmath>

namespace gr::cellfree {
namespace {

double to_real(const std::string& key, const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return pmt::to_uint64(value);
    if (!pmt::is_integer(value) && !pmt::is_real(value))
        kernel::refuse(key, pmt::write_string(value), "a number");
    return pmt::to_double(value);
}

// Sliders send 10.0 for 10.
int64_t to_whole(const std::string& key, const pmt::pmt_t& value)
{
    const double number = to_real(key, value);
    if (!(std::abs(number) < 1e18) || number != std::floor(number))
        kernel::refuse(key, number, "a whole number");
    return number;
}

bool is_entry(const pmt::pmt_t& item)
{
    return pmt::is_pair(item) && pmt::is_symbol(pmt::car(item));
}

} // namespace

kernel::combiner_options read_control_message(const kernel::receiver_type& receiver,
                                              const pmt::pmt_t& message)
{
    kernel::combiner_options options;
    pmt::pmt_t rest = is_entry(message) ? pmt::list1(message) : message;
    for (; !pmt::is_null(rest); rest = pmt::cdr(rest)) {
        if (!pmt::is_pair(rest) || !is_entry(pmt::car(rest)))
            kernel::refuse(
                "message", pmt::write_string(message), "a dict or a (key . value) pair");
        const std::string key = pmt::symbol_to_string(pmt::caar(rest));
        const pmt::pmt_t value = pmt::cdar(rest);
        receiver.require_key(key);
        if (key == "mu")
            options.mu = to_whole(key, value);
        else if (key == "theta")
            options.theta = to_real(key, value);
        else if (key == "stages")
            options.stages = to_whole(key, value);
        else
            options.schedule = pmt::write_string(value);
    }
    return options;
}

} // namespace gr::cellfree
