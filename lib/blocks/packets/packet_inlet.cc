// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_inlet.h"

#include "kernel/math/checks.h"
#include "pdu.h"

namespace gr::cellfree {

packet_inlet::packet_inlet(size_t users,
                           uint64_t queue_bytes,
                           const std::string& when_full,
                           packet_transmitter::pause_wrapper around_pauses,
                           gr::logger& log)
    : queues(users, queue_bytes, std::move(around_pauses)),
      d_users(users),
      d_waits(when_full == "wait"),
      d_queue_bytes(kernel::checked_count("queue_bytes", queue_bytes, 1, INT64_MAX)),
      d_log(log)
{
    if (!d_waits && when_full != "drop")
        kernel::refuse("when_full", kernel::quoted(when_full), "wait or drop");
}

bool packet_inlet::send(const kernel::bytes& packet, int64_t user)
{
    const result outcome = queues.offer(user, packet, d_waits);
    if (outcome == result::closed || outcome == result::stalled)
        throw std::runtime_error(why_dropped(outcome));
    return outcome == result::queued;
}

template <class Offer>
void packet_inlet::accept(const pmt::pmt_t& pdu,
                          std::optional<int64_t> owner,
                          const Offer& offer)
{
    try {
        const kernel::bytes packet = pdu_bytes(pdu);
        if (!owner && !pdu_field(pdu, "user"))
            throw std::invalid_argument(
                "the PDU's metadata has no user: add that, or use a user's own port, "
                "such as in0");
        const result outcome = offer(owner ? *owner : pdu_user(pdu), packet);
        if (outcome != result::queued)
            log_once(why_dropped(outcome) + "; dropped_packets counts these");
    } catch (const std::logic_error& refusal) { // PMT's type errors are among these
        ++d_refused;
        log_once(kernel::text(refusal.what(), "; refused_packets counts these"));
    }
}

void packet_inlet::take(const pmt::pmt_t& pdu,
                        std::optional<int64_t> owner,
                        bool may_wait)
{
    accept(pdu, owner, [&](int64_t user, const kernel::bytes& packet) {
        return queues.offer(user, packet, d_waits && may_wait);
    });
}

void packet_inlet::take_late(const pmt::pmt_t& pdu, std::optional<int64_t> owner)
{
    accept(pdu, owner, [this](int64_t user, const kernel::bytes& packet) {
        return queues.offer_late(user, packet);
    });
}

void packet_inlet::add_counts(std::map<std::string, uint64_t>& counts) const
{
    counts["refused_packets"] = d_refused;
    for (size_t k = 0; k < d_users; ++k)
        for (const auto& [name, count] : queues.counts(k))
            counts[name] += count;
}

std::string packet_inlet::why_dropped(result outcome) const
{
    if (outcome == result::closed)
        return "a packet came after finish()";
    return kernel::text("a user's queue is full at queue_bytes = ",
                        d_queue_bytes,
                        outcome == result::stalled
                            ? ", and the flowgraph has ended or is not running: "
                              "start it first, or raise queue_bytes"
                            : "");
}

//! Each cause is named, but a stream of bad packets does not flood the log.
void packet_inlet::log_once(const std::string& notice)
{
    constexpr size_t most_notices = 20;
    std::lock_guard lock(d_log_lock);
    if (d_notices.size() < most_notices && d_notices.insert(notice).second)
        d_log.warn("{:s}", notice);
}

} // namespace gr::cellfree
