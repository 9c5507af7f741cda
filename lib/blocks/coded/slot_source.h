// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/framing/message_senders.h"
#include "blocks/framing/ports.h"
#include "kernel/link/coded/link_adapter.h"
#include "kernel/link/coded/slot_encoder.h"
#include "kernel/math/checks.h"
#include <gnuradio/block_registry.h>
#include <gnuradio/cellfree/coded_messages.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

#include <chrono>

namespace gr::cellfree {

/*!
 * What the sources of a coded link share: grants, the wait for feedback, and the encoder.
 *
 * It waits by putting out nothing. The scheduler then calls it again as soon as a message
 * comes, and otherwise four times a second.
 */
template <class Interface>
class slot_source : public Interface
{
public:
    bool start() override
    {
        d_senders.find();
        // Starting again empties the buffers, so no feedback comes of the slots in them.
        d_awaits_from = d_adapter->next_slot();
        d_waits_since.reset();
        return Interface::start();
    }

    // GNU Radio would end a waiting source as soon as any one of its senders has ended.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port == this->d_system_port && d_senders.note_end())
            wake();
        else
            Interface::post(port, message);
    }

protected:
    slot_source(const std::string& name,
                const network::sptr& net,
                const kernel::dimensions& size,
                double timeout_s)
        : Interface(name,
                    net,
                    {},
                    { { ports::per_slot(size, ports::sent(size)),
                        ports::per_slot(size, ports::sent_data(size)) },
                      1 }),
          d_coding(net->require_coding(name)),
          d_timeout(timeout_s),
          d_adapter(std::in_place, *net, d_coding),
          d_encoder(*net),
          d_data(size.blocks_per_slot * size.data_symbols() * size.users)
    {
        if (!(timeout_s > 0))
            kernel::refuse("timeout_s", timeout_s, "above 0");
        this->accept_networks();
        this->accept_messages("feedback", [this](const pmt::pmt_t& message) {
            const kernel::slot_feedback feedback = feedback_from_pmt(message);
            d_adapter->update(feedback);
            d_newest_feedback = std::max(d_newest_feedback, feedback.slot);
        });
        this->set_msg_handler(this->d_system_port,
                              [this](const pmt::pmt_t&) { this->finish(); });
    }

    //! Whether the stream ends here, before this slot.
    virtual bool ends_before(uint64_t slot) = 0;
    //! Each user's payload, one bit per byte.
    virtual std::vector<const uint8_t*> payloads(const kernel::grant& given,
                                                 job& slot) = 0;

    //! For any thread: has the scheduler call this block now, if it is waiting.
    void wake() { global_block_registry.notify_blk(this->symbol_name()); }

    void restart_link()
    {
        d_adapter.emplace(this->current_network(), d_coding);
        d_newest_feedback = 0;
        while (this->delete_head_nowait(pmt::mp("feedback"))) {
        }
    }

    const kernel::coding_format d_coding;
    message_senders d_senders{ *this };

private:
    using clock = std::chrono::steady_clock;

    std::optional<uint64_t> next_block(bool) final
    {
        const uint64_t slot = d_adapter->next_slot();
        d_has_ended = ends_before(slot) || has_lost_its_receiver();
        if (d_has_ended || waits_for_feedback())
            return std::nullopt;
        d_waits_since.reset();
        return slot * this->d_size.blocks_per_slot;
    }

    bool source_ended() const final { return d_has_ended; }
    void input_ended() final { d_senders.end_generators(); }

    bool has_lost_its_receiver() const
    {
        if (!d_coding.needs_feedback())
            return false;
        const message_senders::tally receivers = d_senders.of("feedback");
        if (receivers.connected == 0)
            throw std::invalid_argument(
                "the feedback port is not connected, and this link adapts its MCS or "
                "retransmits: connect the receiver's feedback port to it, or give the "
                "network a fixed mcs and no retransmissions");
        return receivers.all_ended();
    }

    bool waits_for_feedback()
    {
        const std::optional<uint64_t> awaited = d_adapter->awaited();
        if (!awaited)
            return false;
        // Feedback comes in order, so that of a later slot shows that this one was lost.
        if (*awaited >= d_awaits_from && *awaited >= d_newest_feedback) {
            if (!d_waits_since)
                d_waits_since = clock::now();
            if (clock::now() - *d_waits_since < d_timeout)
                return true;
            this->record(d_timeouts,
                         kernel::text("no feedback came within timeout_s = ",
                                      d_timeout.count(),
                                      "; raise that if the receiver is so slow"));
        }
        this->record(d_lost_feedback,
                     "the feedback of a slot is missing, so it is taken to have failed");
        return false;
    }

    void process(job& slot) final
    {
        const kernel::dimensions& size = this->d_size;
        const kernel::grant& given = d_adapter->next();
        gr_complex* data = slot.out[1] ? slot.output(1) : d_data.data();
        d_encoder.encode(given, payloads(given, slot), data);
        for (size_t block = 0; block < size.blocks_per_slot; ++block)
            kernel::insert_pilots(this->current_network(),
                                  data + block * size.data_symbols() * size.users,
                                  slot.output(0) + block * size.tau_c * size.users);
        const pmt::pmt_t tag = grant_to_pmt(given);
        for (size_t port = 0; port < slot.out.size() && slot.out[port]; ++port)
            slot.add_tag(port, grant_tag_key(), tag);
    }

    const std::chrono::duration<double> d_timeout;
    std::optional<kernel::link_adapter> d_adapter;
    kernel::slot_encoder d_encoder;
    std::vector<gr_complex> d_data;
    uint64_t d_awaits_from = 0, d_newest_feedback = 0; // Slots
    std::optional<clock::time_point> d_waits_since;
    bool d_has_ended = false;
    typename Interface::own_count& d_lost_feedback = this->add_count("lost_feedback");
    typename Interface::own_count& d_timeouts = this->add_count("feedback_timeouts");
};

} // namespace gr::cellfree
