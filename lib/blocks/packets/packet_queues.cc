// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_queues.h"

#include "kernel/math/checks.h"

#include <boost/thread/thread.hpp>

namespace gr::cellfree {
namespace {

//! How long a sender waits for a flowgraph that may be about to start.
constexpr std::chrono::seconds start_allowance{ 2 };
//! Between pauses a sender sees whether it should stop.
constexpr std::chrono::milliseconds longest_pause{ 50 };

} // namespace

packet_queues::packet_queues(size_t users,
                             size_t queue_bytes,
                             packet_transmitter::pause_wrapper wrapper)
    : d_wrapper(wrapper ? std::move(wrapper)
                        : [](const std::function<void()>& pause) { pause(); }),
      d_senders(users, kernel::packet_sender(queue_bytes)),
      d_dropped(users)
{
}

size_t packet_queues::checked_user(int64_t user) const
{
    return kernel::checked_count("user", user, 0, d_senders.size() - 1);
}

packet_queues::result
packet_queues::offer(int64_t user, const kernel::bytes& packet, bool may_wait)
{
    checked_user(user);
    kernel::packet_sender::check_size(packet.size());
    std::unique_lock lock(d_lock);
    if (d_closed)
        return settle(user, packet, result::closed);
    if (d_senders[user].has_room_for(packet.size()))
        return settle(user, packet, result::queued);
    if (!may_wait)
        return settle(user, packet, result::full);

    ++d_waiting;
    const std::shared_ptr<void> waiting(nullptr, [this](void*) { --d_waiting; });
    // A block that is told to stop leaves its packet here, though that passes the limit.
    while (!d_senders[user].has_room_for(packet.size()) &&
           !boost::this_thread::interruption_requested()) {
        if (has_stalled())
            return settle(user, packet, result::stalled);
        lock.unlock(); // The wrapper may take locks of its own.
        d_wrapper([&] {
            std::unique_lock again(d_lock);
            d_changed.wait_for(again, longest_pause, [&] {
                return d_senders[user].has_room_for(packet.size());
            });
        });
        lock.lock();
    }
    return settle(user, packet, result::queued);
}

packet_queues::result packet_queues::offer_late(int64_t user, const kernel::bytes& packet)
{
    checked_user(user);
    kernel::packet_sender::check_size(packet.size());
    std::lock_guard lock(d_lock);
    const bool fits = d_senders[user].has_room_for(packet.size());
    return settle(user, packet, fits ? result::queued : result::full);
}

bool packet_queues::has_stalled()
{
    if (d_running)
        return false;
    if (!d_stalled_since)
        d_stalled_since = clock::now();
    return clock::now() - *d_stalled_since > start_allowance;
}

packet_queues::result
packet_queues::settle(size_t user, const kernel::bytes& packet, result outcome)
{
    if (outcome == result::queued)
        d_senders[user].push(packet.data(), packet.size());
    else
        ++d_dropped[user];
    return outcome;
}

void packet_queues::close()
{
    std::lock_guard lock(d_lock);
    d_closed = true;
}

bool packet_queues::is_closed() const
{
    std::lock_guard lock(d_lock);
    return d_closed;
}

bool packet_queues::is_drained() const
{
    std::lock_guard lock(d_lock);
    return d_waiting == 0 &&
           std::all_of(d_senders.begin(), d_senders.end(), [](const auto& sender) {
               return sender.is_drained();
           });
}

packet_queues::slot_payloads packet_queues::payloads(const kernel::grant& given,
                                                     bool is_idle)
{
    slot_payloads slot;
    std::lock_guard lock(d_lock);
    for (size_t k = 0; k < d_senders.size(); ++k) {
        slot.bits.push_back(d_senders[k].payload(given.users[k], given.process, is_idle));
        slot.sent.push_back(d_senders[k].sent() % kernel::payload_header::numbers);
    }
    d_changed.notify_all();
    return slot;
}

void packet_queues::set_running(bool running)
{
    std::lock_guard lock(d_lock);
    d_running = running;
    d_stalled_since.reset();
}

std::map<std::string, uint64_t> packet_queues::counts(int64_t user) const
{
    checked_user(user);
    std::lock_guard lock(d_lock);
    return { { "sent_packets", d_senders[user].sent() },
             { "queued_packets", d_senders[user].queued() },
             { "dropped_packets", d_dropped[user] } };
}

} // namespace gr::cellfree
