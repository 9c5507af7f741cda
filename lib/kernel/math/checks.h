// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::cellfree::kernel {

template <class... Parts>
std::string text(const Parts&... parts)
{
    std::ostringstream out;
    (out << ... << parts);
    return out.str();
}

inline std::string quoted(const std::string& value) { return "'" + value + "'"; }

inline std::string joined(const std::vector<std::string>& names)
{
    std::string list;
    for (const auto& name : names)
        list += (list.empty() ? "" : ", ") + name;
    return list;
}

//! Every refusal names the key, the value and what is allowed.
template <class T>
[[noreturn]] void
refuse(const std::string& key, const T& value, const std::string& allowed)
{
    throw std::invalid_argument(text(key, " = ", value, ": must be ", allowed));
}

inline std::string whole_range(int64_t low, int64_t high, const std::string& reason)
{
    const std::string why = reason.empty() ? "" : " (" + reason + ")";
    return text("a whole number from ", low, " to ", high, why);
}

inline size_t checked_count(const std::string& key,
                            int64_t value,
                            int64_t low,
                            int64_t high,
                            const std::string& reason = "")
{
    if (value < low || value > high)
        refuse(key, value, whole_range(low, high, reason));
    return value;
}

} // namespace gr::cellfree::kernel
