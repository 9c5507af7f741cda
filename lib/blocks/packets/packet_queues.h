// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/packets/packet_sender.h"
#include <gnuradio/cellfree/packet_transmitter.h>

#include <chrono>
#include <condition_variable>

namespace gr::cellfree {

//! The users' queues, between the threads that fill them and the one that sends the
//! slots.
class packet_queues
{
public:
    enum class result {
        queued,
        full,
        stalled, //!< Full, and no flowgraph is running that would make room
        closed
    };
    struct slot_payloads {
        std::vector<const uint8_t*> bits; //!< [user]
        std::vector<uint32_t> sent; //!< [user]: packets so far, as a header counts them
    };

    packet_queues(size_t users,
                  size_t queue_bytes,
                  packet_transmitter::pause_wrapper wrapper);

    //! Throws std::invalid_argument for a bad user or size. Counts what it does not
    //! queue.
    result offer(int64_t user, const kernel::bytes& packet, bool may_wait);
    //! For a packet that was handed over before any close(), by a thread that cannot
    //! wait.
    result offer_late(int64_t user, const kernel::bytes& packet);
    void close();
    bool is_closed() const;
    bool is_drained() const;

    slot_payloads payloads(const kernel::grant& given, bool is_idle = false);
    void set_running(bool running);

    std::map<std::string, uint64_t> counts(int64_t user) const;

private:
    using clock = std::chrono::steady_clock;

    size_t checked_user(int64_t user) const;
    bool has_stalled();
    result settle(size_t user, const kernel::bytes& packet, result outcome);

    const packet_transmitter::pause_wrapper d_wrapper;
    mutable std::mutex d_lock;
    std::condition_variable d_changed;
    std::vector<kernel::packet_sender> d_senders; // [user]
    std::vector<uint64_t> d_dropped;              // [user]
    std::atomic<size_t> d_waiting{ 0 };
    bool d_closed = false, d_running = false;
    std::optional<clock::time_point> d_stalled_since;
};

} // namespace gr::cellfree
