// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/packet_receiver.h>

#include "blocks/coded/slot_receiver.h"
#include "kernel/math/checks.h"
#include "pdu.h"

namespace gr::cellfree {
namespace {

class packet_receiver_impl final : public slot_receiver<packet_receiver>
{
public:
    packet_receiver_impl(const network::sptr& net,
                         const kernel::receiver_entry* receiver,
                         const kernel::option_map& options,
                         int64_t threads)
        : slot_receiver(receiver ? "packet_receiver" : "packet_decoder",
                        net,
                        receiver,
                        options,
                        threads)
    {
        kernel::require_room_for_packets(*net);
        message_port_register_out(d_all_port);
        for (size_t k = 0; k < d_size.users; ++k) {
            d_users.push_back(
                { pmt::mp(kernel::text("out", k)), kernel::packet_assembler(d_coding) });
            message_port_register_out(d_users[k].port);
        }
    }

    std::map<std::string, uint64_t> user_counts(int64_t user) const override
    {
        const user_state& own =
            d_users[kernel::checked_count("user", user, 0, d_size.users - 1)];
        std::lock_guard lock(d_counts_lock);
        return { { "delivered_packets", own.delivered },
                 { "delivered_bytes", own.bytes },
                 { "lost_packets", own.lost } };
    }

    std::map<std::string, uint64_t> counts() const override
    {
        std::map<std::string, uint64_t> all = slot_receiver::counts();
        for (size_t k = 0; k < d_size.users; ++k)
            for (const auto& [name, count] : user_counts(k))
                all[name] += count;
        return all;
    }

private:
    struct user_state {
        pmt::pmt_t port;
        kernel::packet_assembler assembler;
        std::optional<uint64_t> sent = {}; //!< As the newest tag has it
        uint64_t delivered = 0, bytes = 0, lost = 0;
    };

    void process(job& slot) override
    {
        if (slot.number == 0) // A new transmitter, or a recording that starts again
            for (size_t k = 0; k < d_users.size(); ++k) {
                flush(k);
                d_users[k].assembler = kernel::packet_assembler(d_coding);
            }
        for (const pmt::pmt_t& tag : slot.read_tags(0, packets_tag_key()))
            if (pmt::is_u32vector(tag) && pmt::length(tag) == d_users.size())
                for (size_t k = 0; k < d_users.size(); ++k)
                    d_users[k].sent = pmt::u32vector_ref(tag, k);
        slot_receiver::process(slot);
    }

    std::vector<kernel::delivery> deliver(const kernel::grant& given,
                                          const kernel::decoded_slot& decoded) override
    {
        std::vector<kernel::delivery> deliveries = decoded.deliveries;
        for (size_t k = 0; k < d_users.size(); ++k)
            deliveries[k].bits =
                8 * publish(k, [&](kernel::packet_assembler& assembler) {
                    return assembler.add(given.slot, given.users[k], decoded.payloads[k]);
                });
        return deliveries;
    }

    void input_ended() override
    {
        for (size_t k = 0; k < d_users.size(); ++k)
            flush(k);
        slot_receiver::input_ended();
    }

    void flush(size_t user)
    {
        publish(user, [&](kernel::packet_assembler& assembler) {
            return assembler.flush(std::exchange(d_users[user].sent, std::nullopt));
        });
    }

    //! Sends and counts the packets that `step` gets from an assembler. Returns their
    //! bytes.
    template <class Step>
    uint64_t publish(size_t user, const Step& step)
    {
        user_state& own = d_users[user];
        const uint64_t lost = own.assembler.lost(),
                       unreadable = own.assembler.unreadable();
        const std::vector<kernel::packet> packets = step(own.assembler);
        uint64_t bytes = 0;
        for (const kernel::packet& packet : packets) {
            const pmt::pmt_t pdu = make_pdu(user, packet);
            message_port_pub(d_all_port, pdu);
            message_port_pub(own.port, pdu);
            bytes += packet.data.size();
        }
        record(d_unreadable,
               "a payload holds no packets that this version can read; check that a "
               "packet_transmitter sends them",
               own.assembler.unreadable() - unreadable);
        if (own.assembler.lost() > lost && !std::exchange(d_has_lost, true))
            d_logger->warn(
                "a packet was lost, which more retransmissions would make rarer; "
                "lost_packets counts these");
        std::lock_guard lock(d_counts_lock);
        own.delivered += packets.size();
        own.bytes += bytes;
        own.lost += own.assembler.lost() - lost;
        return bytes;
    }

    const pmt::pmt_t d_all_port = pmt::mp("out");
    std::vector<user_state> d_users;
    mutable std::mutex d_counts_lock;
    own_count& d_unreadable = add_count("unreadable_payloads");
    bool d_has_lost = false;
};

} // namespace

packet_receiver::sptr packet_receiver::make(network::sptr net,
                                            const std::string& receiver,
                                            const kernel::option_map& options,
                                            int64_t threads)
{
    return make(net, kernel::receiver_named(receiver), options, threads);
}

packet_receiver::sptr packet_receiver::make(network::sptr net,
                                            const kernel::receiver_entry& receiver,
                                            const kernel::option_map& options,
                                            int64_t threads)
{
    return gnuradio::make_block_sptr<packet_receiver_impl>(
        net, &receiver, options, threads);
}

packet_receiver::sptr
packet_receiver::make_decoder(network::sptr net, int64_t ldpc_iterations, int64_t threads)
{
    return gnuradio::make_block_sptr<packet_receiver_impl>(
        net,
        nullptr,
        kernel::option_map{ { "ldpc_iterations", ldpc_iterations } },
        threads);
}

} // namespace gr::cellfree
