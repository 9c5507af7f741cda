// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_receiver.h"

#include "blocks/framing/message_delivery.h"
#include "blocks/framing/ports.h"
#include "blocks/meters/meter_base.h"
#include "kernel/link/coded/link_adapter.h"
#include "slot_modulation.h"
#include <gnuradio/cellfree/coded_messages.h>
#include <gnuradio/cellfree/model/sinr.h>
#include <gnuradio/cellfree/packet_receiver.h>

namespace gr::cellfree {
namespace {

port_list slot_ports(const kernel::dimensions& size, port_list list)
{
    for (stream_port& port : list.ports)
        port = ports::per_slot(size, port);
    return list;
}

port_list slot_inputs(const kernel::dimensions& size, bool detects)
{
    return slot_ports(
        size,
        detects ? port_list{ { ports::received(size), ports::state(size) }, 1 }
                : port_list{ { ports::symbols(size), ports::variance(size) }, 2 });
}

port_list slot_outputs(const kernel::dimensions& size, bool detects = true)
{
    return slot_ports(
        size,
        { detects ? ports::combined(size) : std::vector{ ports::symbols(size) }, 0 });
}

std::unique_ptr<kernel::slot_decoder> make_chain(const network& net,
                                                 const kernel::receiver_entry* receiver,
                                                 const kernel::option_map& options,
                                                 int64_t threads)
{
    if (receiver)
        return std::make_unique<kernel::coded_chain>(net, *receiver, options, threads);
    return std::make_unique<kernel::slot_decoder>(
        net, std::get<int64_t>(options.at("ldpc_iterations")), threads);
}

} // namespace

template <class Interface>
slot_receiver<Interface>::slot_receiver(const std::string& name,
                                        const network::sptr& net,
                                        const kernel::receiver_entry* receiver,
                                        const kernel::option_map& options,
                                        int64_t threads)
    : Interface(name,
                net,
                slot_inputs(ports::size_of(net), receiver),
                slot_outputs(ports::size_of(net), receiver)),
      d_coding(net->require_coding(name)),
      d_receiver(receiver ? std::optional(*receiver) : std::nullopt),
      d_slot(*net),
      d_chain(make_chain(*net, receiver, options, threads)),
      d_detection(d_chain->detection()),
      d_encoder(*net),
      d_threads(threads),
      d_link(kernel::traits_of(*net)),
      d_meter(d_size, d_coding.adapts() ? kernel::warm_up_slots : 0)
{
    if (d_detection && !d_detection->has_measured_figure())
        throw std::invalid_argument("receiver " + receiver->name +
                                    " is only a bound, and has no symbols to decode");
    d_link.has_qam = true;
    if (receiver)
        for (const auto& stage : kernel::plan_stages(*receiver, options, d_link))
            d_stages.insert(stage);
    if (!d_coding.needs_feedback())
        d_fixed_grant = kernel::fixed_grant(*net, name);
    const port_list outputs = slot_outputs(d_size);
    for (size_t i = 0; i < d_unused.size(); ++i)
        d_unused[i].resize(outputs.ports[i].items * outputs.ports[i].item_bytes);

    this->message_port_register_out(pmt::mp("feedback"));
    this->message_port_register_out(pmt::mp("report"));
    if (receiver)
        this->accept_control(
            [this](const kernel::option_map& change) { configure(change); });
}

template <class Interface>
bool slot_receiver<Interface>::check_topology(int ninputs, int noutputs)
{
    const kernel::option_map& own = d_stages["estimator"];
    const bool takes_truth =
        own == kernel::option_map{ { "estimator", std::string("perfect") } };
    if (takes_truth && ninputs < 2)
        throw std::invalid_argument(this->name() +
                                    " with estimator=perfect needs the true channel: "
                                    "connect an emulator's output 1 to its input 1");
    if (ninputs > 1 && !own.empty() && !takes_truth)
        throw std::invalid_argument(
            this->name() + " makes its own estimate with " +
            kernel::assignment(own.begin()->first, own.begin()->second) +
            ": connect no channel state to it");
    return Interface::check_topology(ninputs, noutputs);
}

template <class Interface>
void slot_receiver<Interface>::configure(const kernel::option_map& change)
{
    if (!d_receiver)
        throw std::invalid_argument(this->name() + " has no settings to change");
    for (const kernel::stage_type& stage : kernel::stage_types(*d_receiver))
        for (const auto& [key, value] : change)
            if (stage.name != "combiner" && stage.options.find(key))
                throw std::invalid_argument(kernel::assignment(key, value) +
                                            " cannot be set while a coded link runs");
    if (const auto decoder = d_stages.find("decoder");
        decoder != d_stages.end() && decoder->second.count("turbo")) {
        kernel::option_map with_turbo = change;
        with_turbo.insert(decoder->second.begin(), decoder->second.end());
        kernel::plan_stages(*d_receiver, with_turbo, d_link); // Not all suit the loop.
    }
    d_detection->configure(change);
}

template <class Interface>
kernel::option_map slot_receiver<Interface>::settings() const
{
    return d_detection ? d_detection->describe() : kernel::option_map();
}

template <class Interface>
void slot_receiver<Interface>::begin_batch()
{
    if (d_detection)
        d_detection->begin_batch();
}

template <class Interface>
std::optional<kernel::cost> slot_receiver<Interface>::cost() const
{
    return d_detection ? d_detection->average_cost() : std::nullopt;
}

template <class Interface>
std::optional<kernel::search_report> slot_receiver<Interface>::search() const
{
    return d_detection ? d_detection->search() : std::nullopt;
}

template <class Interface>
kernel::goodput_figures slot_receiver<Interface>::average() const
{
    std::lock_guard lock(d_meter_lock);
    return d_meter.average();
}

template <class Interface>
kernel::goodput_figures slot_receiver<Interface>::latest() const
{
    std::lock_guard lock(d_meter_lock);
    return d_meter.latest();
}

template <class Interface>
void slot_receiver<Interface>::reset()
{
    std::lock_guard lock(d_meter_lock);
    d_meter.reset();
}

template <class Interface>
void slot_receiver<Interface>::process(job& slot)
{
    const std::optional<kernel::grant> given = grant_of(slot);
    if (!given)
        return pass_over(slot);
    const kernel::slot_buffers buffers = buffers_of(slot);
    const kernel::decoded_slot& decoded =
        d_chain->decode(this->current_network(), *given, buffers);
    ports::spread_selections(d_size, buffers.selected);
    this->message_port_pub(pmt::mp("feedback"), feedback_to_pmt(decoded.feedback));

    for (size_t i = 0; i < decoded.events.size(); ++i)
        record(kernel::event(i), decoded.events[i]);
    if (const std::optional<kernel::cost> spent = cost();
        spent && slot.out[3] && d_detection->knows_cost())
        for (size_t block = 0; block < d_size.blocks_per_slot; ++block)
            slot.add_tag(
                3, cost_tag_key(), pmt::from_double(spent->multiplications), block);
    std::vector<kernel::delivery> delivered = deliver(*given, decoded);
    // This takes encoding again, so it is only for those who look at the symbols.
    for (size_t k = 0; slot.out[0] && k < d_size.users; ++k)
        if (const uint8_t* payload = decoded.payloads[k])
            delivered[k].error_power =
                d_encoder.error_power(*given, k, payload, slot.output(0));
    {
        std::lock_guard lock(d_meter_lock);
        d_meter.add(*given, delivered);
    }
    report(slot, given->slot);
}

template <class Interface>
std::optional<kernel::grant> slot_receiver<Interface>::grant_of(const job& slot)
{
    const uint64_t number = slot.number / d_size.blocks_per_slot;
    try {
        if (slot.number % d_size.blocks_per_slot)
            kernel::refuse("its first block", slot.number, "the first of a slot");
        if (auto tagged = tagged_grant(slot, d_slot))
            return tagged;
        if (!d_fixed_grant)
            throw std::invalid_argument("it has no cellfree_grant tag, which a link that "
                                        "adapts its MCS or retransmits needs");
    } catch (const std::invalid_argument& refusal) {
        record(d_ungranted,
               kernel::text("slot ", number, " is not decoded: ", refusal.what()));
        return std::nullopt;
    }
    kernel::grant fixed = *d_fixed_grant;
    fixed.slot = number;
    fixed.process = number % d_coding.feedback_slots;
    for (kernel::user_grant& own : fixed.users)
        own.first_slot = number;
    return fixed;
}

template <class Interface>
kernel::slot_buffers slot_receiver<Interface>::buffers_of(const job& slot)
{
    const auto output = [&](size_t port) -> void* {
        return port < slot.out.size() && slot.out[port] ? slot.out[port]
                                                        : d_unused[port].data();
    };
    if (!d_detection) {
        std::memcpy(output(0), slot.in[0], d_unused[0].size());
        std::memcpy(output(4), slot.in[1], d_unused[4].size());
    }
    return { slot.input(0),
             slot.input(1),
             static_cast<gr_complex*>(output(0)),
             static_cast<float*>(output(4)),
             static_cast<float*>(output(1)),
             static_cast<float*>(output(2)),
             static_cast<uint8_t*>(output(3)) };
}

// The slot comes out as silence, and the source need not wait for its feedback.
template <class Interface>
void slot_receiver<Interface>::pass_over(const job& slot)
{
    for (size_t port = 0; port < slot.out.size() && slot.out[port]; ++port)
        std::fill_n(slot.output<char>(port), d_unused[port].size(), 0);
    if (float* variance = d_detection ? slot.output<float>(4) : nullptr)
        std::fill_n(
            variance, d_unused[4].size() / sizeof(float), kernel::error_variance(0));
    kernel::slot_feedback nothing;
    nothing.slot = slot.number / d_size.blocks_per_slot;
    nothing.bad_blocks = d_size.blocks_per_slot;
    nothing.users.resize(d_size.users);
    this->message_port_pub(pmt::mp("feedback"), feedback_to_pmt(nothing));
}

template <class Interface>
void slot_receiver<Interface>::report(job& slot, uint64_t number)
{
    const kernel::goodput_figures now = latest(), mean = average();
    pmt::pmt_t message = with(pmt::make_dict(), "slot", pmt::from_long(number));
    for (const auto& [key, figure] : { std::pair{ "goodput", now.goodput },
                                       { "bler", now.bler },
                                       { "passes", now.passes },
                                       { "mean_goodput", mean.goodput },
                                       { "mean_bler", mean.bler } })
        message = with(message, key, pmt::from_double(figure));
    for (const auto& [key, figures] : { std::pair{ "user_goodput", &now.user_goodput },
                                        { "user_bler", &now.user_bler },
                                        { "user_mcs", &now.user_mcs } })
        message = with(message, key, pmt::init_f64vector(figures->size(), *figures));
    message = with(message, "user_evm", or_nothing(now.user_evm));
    this->message_port_pub(pmt::mp("report"), message);
    if (slot.out[0])
        slot.add_tag(0, report_tag_key(), message);
}

template <class Interface>
void slot_receiver<Interface>::input_ended()
{
    const pmt::pmt_t ports = this->message_ports_out();
    for (size_t i = 0; i < pmt::length(ports); ++i)
        if (pmt::vector_ref(ports, i) != pmt::mp("feedback")) // The source has ended.
            await_delivery(*this, pmt::vector_ref(ports, i));
}

template class slot_receiver<coded_receiver>;
template class slot_receiver<packet_receiver>;

coded_receiver::sptr coded_receiver::make(network::sptr net,
                                          const std::string& receiver,
                                          const kernel::option_map& options,
                                          int64_t threads)
{
    return make(net, kernel::receiver_named(receiver), options, threads);
}

coded_receiver::sptr coded_receiver::make(network::sptr net,
                                          const kernel::receiver_entry& receiver,
                                          const kernel::option_map& options,
                                          int64_t threads)
{
    return gnuradio::make_block_sptr<slot_receiver<coded_receiver>>(
        "coded_receiver", net, &receiver, options, threads);
}

coded_receiver::sptr
coded_receiver::make_decoder(network::sptr net, int64_t ldpc_iterations, int64_t threads)
{
    return gnuradio::make_block_sptr<slot_receiver<coded_receiver>>(
        "decoder",
        net,
        nullptr,
        kernel::option_map{ { "ldpc_iterations", ldpc_iterations } },
        threads);
}

} // namespace gr::cellfree
