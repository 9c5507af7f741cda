// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/packet_transmitter.h>

#include "blocks/coded/slot_source.h"
#include "packet_inlet.h"

namespace gr::cellfree {
namespace {

class packet_transmitter_impl final : public slot_source<packet_transmitter>
{
public:
    packet_transmitter_impl(const network::sptr& net,
                            const kernel::dimensions& size,
                            uint64_t queue_bytes,
                            const std::string& when_full,
                            double timeout_s,
                            pause_wrapper around_pauses)
        : slot_source("packet_transmitter", net, size, timeout_s),
          d_inlet(size.users, queue_bytes, when_full, std::move(around_pauses), *d_logger)
    {
        kernel::require_room_for_packets(*net);
        add_packet_port("in", std::nullopt);
        for (size_t k = 0; k < size.users; ++k)
            add_packet_port(kernel::text("in", k), k);
    }

    bool send(const std::vector<uint8_t>& packet, int64_t user) override
    {
        if (const std::string failure = error(); d_is_stopped && !failure.empty())
            throw std::runtime_error("the transmitter has ended: " + failure);
        return d_inlet.send(packet, user);
    }

    void finish() override
    {
        d_inlet.queues.close();
        wake();
    }

    std::map<std::string, uint64_t> user_counts(int64_t user) const override
    {
        return d_inlet.queues.counts(user);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        std::map<std::string, uint64_t> all = slot_source::counts();
        d_inlet.add_counts(all);
        return all;
    }

    // This runs on the sender's thread, which is the only place where it can be held up.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        // Room comes only with feedback, so whoever sends that must not wait.
        if (const auto own = d_ports.find(port); own != d_ports.end())
            d_inlet.take(message, own->second, !d_senders.is_calling("feedback"));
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
        d_inlet.queues.set_running(false);
        return slot_source::stop();
    }

private:
    void add_packet_port(const std::string& name, std::optional<int64_t> owner)
    {
        d_ports[pmt::mp(name)] = owner;
        accept_messages(name, [this, owner](const pmt::pmt_t& message) {
            d_inlet.take_late(message, owner);
        });
    }

    bool ends_before(uint64_t) override
    {
        d_inlet.queues.set_running(true);
        if (!d_inlet.queues.is_closed() && !d_senders.of("in").all_ended())
            return false;
        return std::all_of(d_ports.begin(),
                           d_ports.end(),
                           [this](const auto& port) { return empty_p(port.first); }) &&
               d_inlet.queues.is_drained();
    }

    std::vector<const uint8_t*> payloads(const kernel::grant& given, job& slot) override
    {
        const auto [bits, sent] = d_inlet.queues.payloads(given);
        slot.add_tag(0, packets_tag_key(), pmt::init_u32vector(sent.size(), sent));
        return bits;
    }

    packet_inlet d_inlet;
    std::atomic<bool> d_is_stopped{ false }; // An error outlasts the run that it ended.
    std::map<pmt::pmt_t, std::optional<int64_t>>
        d_ports; // With the user that each is for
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
