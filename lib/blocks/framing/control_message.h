// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/option_map.h>
#include <pmt/pmt.h>

namespace gr::cellfree {

//! Reads a dict, or one (key . value) pair; throws std::invalid_argument otherwise.
kernel::option_map options_from_pmt(const pmt::pmt_t& message);

pmt::pmt_t options_to_pmt(const kernel::option_map& options);

} // namespace gr::cellfree
