// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_delivery.h"

#include <gnuradio/block_registry.h>
#include <boost/thread/thread.hpp>

#include <thread>
#include <utility>

namespace gr::cellfree {

void await_delivery(basic_block& sender, const pmt::pmt_t& port)
{
    constexpr int patience_ms = 1000;
    for (auto rest = sender.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const basic_block_sptr subscriber =
            global_block_registry.block_lookup(pmt::caar(rest));
        size_t before = 0;
        for (int idle_ms = 0; idle_ms < patience_ms; ++idle_ms) {
            const size_t waiting = subscriber->nmsgs(pmt::cdar(rest));
            if (waiting == 0)
                break;
            if (std::exchange(before, waiting) > waiting)
                idle_ms = 0;
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            boost::this_thread::interruption_point();
        }
    }
}

} // namespace gr::cellfree
