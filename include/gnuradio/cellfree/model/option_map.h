// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>

namespace gr::cellfree::kernel {

using option_value = std::variant<int64_t, double, std::string>;
//! Settings by name as a user gives them: unchecked, and absent where the default will
//! do.
using option_map = std::map<std::string, option_value>;

} // namespace gr::cellfree::kernel
