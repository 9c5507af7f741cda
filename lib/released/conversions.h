// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/receivers.h"
#include <gnuradio/cellfree/kernel/combiner.h>

namespace gr::cellfree::kernel {

//! The options that combiner_settings has members for.
const option_set& released_options();

settings to_settings(const combiner_settings& old);
combiner_settings to_released(const settings& chosen);
adaptation_report to_released(const search_report& report);

//! All of a receiver_type but its maker.
receiver_entry to_entry(const receiver_type& type);

} // namespace gr::cellfree::kernel
