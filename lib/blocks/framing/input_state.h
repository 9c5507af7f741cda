// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/buffer_reader.h>

namespace gr::cellfree {

//! What an input's buffer holds beyond the stream offset `position`.
struct input_state {
    input_state(buffer_reader& buffer, uint64_t position)
    {
        gr::thread::scoped_lock guard(*buffer.mutex());
        available = buffer.items_available();
        has_unread = buffer.nitems_read() + available > position;
        done = buffer.done();
        // A writer may be blocked from here on, since none writes more than half at once.
        crowded = available + 1 >= buffer.max_possible_items_available() / 2;
    }

    int available;
    bool has_unread, done, crowded;
};

} // namespace gr::cellfree
