// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/combiner.h>
#include <pmt/pmt.h>

namespace gr::cellfree {

//! Reads a dict, or one (key . value) pair; throws std::invalid_argument otherwise.
kernel::combiner_options read_control_message(const kernel::receiver_type& receiver,
                                              const pmt::pmt_t& message);

} // namespace gr::cellfree
