// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/packet_transmitter.h>

#include "blocks/coded/slot_source.h"
#include "packet_queues.h"
#include "pdu.h"

namespace gr::cellfree {
namespace {

class packet_transmitter_impl final : public slot_source<packet_transmitter>
{
    using result = packet_queues::result;

public:
    packet_transmitter_impl(const network::sptr& net,
                            const kernel::dimensions& size,
                            uint64_t queue_bytes,
                            const std::string& when_full,
                            double timeout_s,
                            pause_wrapper around_pauses)
        : slot_source("packet_transmitter", net, size, timeout_s),
          d_waits(when_full == "wait"),
          d_queue_bytes(kernel::checked_count("queue_bytes", queue_bytes, 1, INT64_MAX)),
          d_queues(size.users, queue_bytes, std::move(around_pauses))
    {
        if (!d_waits && when_full != "drop")
            kernel::refuse("when_full", kernel::quoted(when_full), "wait or drop");
        kernel::require_room_for_packets(*net);
        add_packet_port("in", std::nullopt);
        for (size_t k = 0; k < size.users; ++k)
            add_packet_port(kernel::text("in", k), k);
    }

    bool send(const std::vector<uint8_t>& packet, int64_t user) override
    {
        if (const std::string failure = error(); d_is_stopped && !failure.empty())
            throw std::runtime_error("the transmitter has ended: " + failure);
        const result outcome = d_queues.offer(user, packet, d_waits);
        if (outcome == result::closed || outcome == result::stalled)
            throw std::runtime_error(why_dropped(outcome));
        return outcome == result::queued;
    }

    void finish() override
    {
        d_queues.close();
        wake();
    }

    std::map<std::string, uint64_t> user_counts(int64_t user) const override
    {
        return d_queues.counts(user);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        std::map<std::string, uint64_t> all = slot_source::counts();
        for (size_t k = 0; k < d_size.users; ++k)
            for (const auto& [name, count] : user_counts(k))
                all[name] += count;
        return all;
    }

    // This runs on the sender's thread, which is the only place where it can be held up.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (const auto own = d_ports.find(port); own != d_ports.end())
            take(message, own->second, [this](int64_t user, const kernel::bytes& packet) {
                // Room comes only with feedback, so whoever sends that must not wait.
                return d_queues.offer(
                    user, packet, d_waits && !d_senders.is_calling("feedback"));
            });
        else
            slot_source::post(port, message);
    }

    bool start() override
    {
        d_is_stopped = false;
        return slot_source::start();
    }

    bool stop() override
    {
        d_is_stopped = true;
        d_queues.set_running(false);
        return slot_source::stop();
    }

private:
    //! The handler gets only what was put into the port's queue directly, as by _post().
    void add_packet_port(const std::string& name, std::optional<int64_t> owner)
    {
        d_ports[pmt::mp(name)] = owner;
        accept_messages(name, [this, owner](const pmt::pmt_t& message) {
            take(message, owner, [this](int64_t user, const kernel::bytes& packet) {
                return d_queues.offer_late(user, packet);
            });
        });
    }

    template <class Offer>
    void take(const pmt::pmt_t& message, std::optional<int64_t> owner, const Offer& offer)
    {
        try {
            const kernel::bytes packet = pdu_bytes(message);
            if (!owner && !pdu_field(message, "user"))
                throw std::invalid_argument(
                    "the PDU's metadata has no user: add that, or use a user's own port, "
                    "such as in0");
            const result outcome = offer(owner ? *owner : pdu_user(message), packet);
            if (outcome != result::queued)
                log_once(why_dropped(outcome) + "; dropped_packets counts these");
        } catch (const std::logic_error& refusal) { // PMT's type errors are among these
            ++d_refused.times;
            log_once(kernel::text(refusal.what(), "; refused_packets counts these"));
        }
    }

    std::string why_dropped(result outcome) const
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
    void log_once(const std::string& notice)
    {
        constexpr size_t most_notices = 20;
        std::lock_guard lock(d_log_lock);
        if (d_notices.size() < most_notices && d_notices.insert(notice).second)
            d_logger->warn("{:s}", notice);
    }

    bool ends_before(uint64_t) override
    {
        d_queues.set_running(true);
        if (!d_queues.is_closed() && !d_senders.of("in").all_ended())
            return false;
        return std::all_of(d_ports.begin(),
                           d_ports.end(),
                           [this](const auto& port) { return empty_p(port.first); }) &&
               d_queues.is_drained();
    }

    std::vector<const uint8_t*> payloads(const kernel::grant& given, job& slot) override
    {
        const auto [bits, sent] = d_queues.payloads(given);
        slot.add_tag(0, packets_tag_key(), pmt::init_u32vector(sent.size(), sent));
        return bits;
    }

    const bool d_waits;
    const uint64_t d_queue_bytes;
    packet_queues d_queues;
    std::atomic<bool> d_is_stopped{ false }; // An error outlasts the run that it ended.
    std::map<pmt::pmt_t, std::optional<int64_t>>
        d_ports; // With the user that each is for
    own_count& d_refused = add_count("refused_packets");
    std::mutex d_log_lock;
    std::set<std::string> d_notices;
};

} // namespace

packet_transmitter::sptr packet_transmitter::make(network::sptr net,
                                                  uint64_t queue_bytes,
                                                  const std::string& when_full,
                                                  double timeout_s,
                                                  pause_wrapper around_pauses)
{
    return gnuradio::make_block_sptr<packet_transmitter_impl>(net,
                                                              ports::size_of(net),
                                                              queue_bytes,
                                                              when_full,
                                                              timeout_s,
                                                              std::move(around_pauses));
}

} // namespace gr::cellfree
