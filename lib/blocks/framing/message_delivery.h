// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>

namespace gr::cellfree {

/*!
 * Waits until the subscribers of a port have taken its messages, or take none for a
 * second. GNU Radio may end a block with messages in its queue if "done" follows right
 * behind them.
 */
void await_delivery(basic_block& sender, const pmt::pmt_t& port);

} // namespace gr::cellfree
