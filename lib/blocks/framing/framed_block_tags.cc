// SPDX-License-Identifier: GPL-3.0-or-later
// What travels beside a framed_block's samples: tags, messages and new networks.

#include <gnuradio/cellfree/framed_block.h>

#include "block_reader.h"
#include "control_message.h"
#include "ports.h"

#include <gnuradio/block_detail.h>

#include <utility>

namespace gr::cellfree {
namespace {

using kernel::event;

bool same_content(const tag_t& a, const tag_t& b)
{
    return a.key == b.key && pmt::equal(a.value, b.value) && pmt::equal(a.srcid, b.srcid);
}

//! The item of `to` at the symbol time of item `index` of `from`, or else its first.
size_t matching_item(const stream_port& from, size_t index, const stream_port& to)
{
    // Between ports that both have a slot's blocks, a tag stays on its block.
    const size_t parts = from.parts == to.parts ? from.parts : 1;
    const size_t from_items = from.items / parts, to_items = to.items / parts;
    const size_t first = index / from_items * to_items;
    if (!from.first_symbol || !to.first_symbol)
        return first;
    const size_t symbol =
        std::max(*from.first_symbol + index % from_items, *to.first_symbol);
    return first + std::min(symbol - *to.first_symbol, to_items - 1);
}

} // namespace

void framed_block::set_network(network::sptr net)
{
    ports::size_of(net);
    if (d_size.is_downlink)
        net = ports::downlink_of(net);
    d_first_network->require_replaceable_by(*net);
    std::lock_guard lock(d_handover);
    d_pending_network = std::move(net);
}

pmt::pmt_t job::take_tag(size_t port, const pmt::pmt_t& key)
{
    auto& tags = d_sources[port]->tags;
    const auto found = std::find_if(
        tags.begin(), tags.end(), [&](const tag_t& tag) { return tag.key == key; });
    if (found == tags.end())
        return nullptr;
    const pmt::pmt_t value = found->value;
    tags.erase(found);
    return value;
}

std::vector<pmt::pmt_t> job::read_tags(size_t port, const pmt::pmt_t& key) const
{
    std::vector<pmt::pmt_t> values;
    for (const tag_t& tag : d_sources[port]->tags)
        if (tag.key == key)
            values.push_back(tag.value);
    return values;
}

void job::drop_tags(const pmt::pmt_t& key)
{
    for (size_t port = 0; port < d_sources.size(); ++port)
        if (d_sources[port])
            take_tag(port, key);
}

void job::add_tag(size_t port,
                  const pmt::pmt_t& key,
                  const pmt::pmt_t& value,
                  size_t part)
{
    d_added_tags.push_back({ port, part, key, value });
}

void framed_block::accept_networks()
{
    accept_messages("network", [this](const pmt::pmt_t& message) {
        set_network(std::make_shared<network>(network_from_pmt(message)));
    });
}

void framed_block::accept_control(
    std::function<void(const kernel::option_map&)> configure)
{
    accept_messages("control", [configure](const pmt::pmt_t& message) {
        configure(options_from_pmt(message));
    });
}

void framed_block::accept_messages(const std::string& port,
                                   std::function<void(const pmt::pmt_t&)> handle)
{
    message_port_register_in(pmt::mp(port));
    set_msg_handler(pmt::mp(port), [this, handle](const pmt::pmt_t& message) {
        // An exception that left a handler would lose the messages behind it.
        try {
            handle(message);
        } catch (const std::exception& refusal) {
            record(event::refused);
            d_logger->error("{:s}", refusal.what());
        }
    });
}

pmt::pmt_t framed_block::network_tag_in_front()
{
    for (auto& reader : d_readers)
        if (reader.front()->network)
            return reader.front()->network;
    return nullptr;
}

bool framed_block::network_changes_in_front()
{
    return network_tag_in_front() || d_future.epoch_of(number_in_front()) != d_epoch;
}

// Returns the tag to pass on, or null if the network stays.
pmt::pmt_t framed_block::switch_network()
{
    network::sptr next;
    if (number_in_front() % d_network->frame_blocks() == 0) { // A slot has one network.
        std::lock_guard lock(d_handover);
        next = std::exchange(d_pending_network, nullptr);
    }
    const pmt::pmt_t tag = next ? nullptr : network_tag_in_front();
    if (tag) {
        kernel::network_spec spec = network_from_pmt(tag);
        spec.size = spec.size.facing(d_size);
        // The ends of a coded link add coding to a network that the others have without.
        if (!d_first_network->coding())
            spec.coding.reset();
        next = std::make_shared<network>(std::move(spec), d_network.get());
    }
    if (next)
        d_future = next->future();
    const uint64_t epoch = d_future.epoch_of(number_in_front());
    if (d_future.update_blocks > 0 && (next || epoch != d_epoch))
        next = d_future.network_in(epoch);
    d_epoch = epoch;

    const bool announce = std::exchange(d_announce_network, false);
    if (!next)
        return announce ? network_to_pmt(*d_network) : nullptr;
    d_first_network->require_replaceable_by(*next);
    d_network = next;
    network_changed();
    return tag ? tag : network_to_pmt(*next);
}

void framed_block::write_tags(job& block, const pmt::pmt_t& new_network)
{
    const int connected = detail()->noutputs();
    for (const auto& [out, part, key, value] : block.d_added_tags) {
        const stream_port& port = d_output_ports[out];
        add_item_tag(
            out, nitems_written(out) + part * (port.items / port.parts), key, value);
    }
    for (int out = 0; out < connected; ++out) {
        if (block.d_items[out] == 0)
            continue;
        const stream_port& port = d_output_ports[out];
        auto& [is_counted, next] = d_counted[out];
        for (size_t part = 0; !(is_counted && next == block.number) && part < port.parts;
             ++part)
            add_item_tag(out,
                         nitems_written(out) + part * (port.items / port.parts),
                         block_tag_key(),
                         pmt::from_long(block.number + part));
        next = block.d_items[out] == port.items
                   ? std::optional(block.number + port.blocks)
                   : std::nullopt;
        if (new_network)
            add_item_tag(out, nitems_written(out), network_tag_key(), new_network);
    }

    // A tag that arrives on several inputs of one coherence block goes out once.
    const auto seen_before = [&](const tag_t& tag, size_t in) {
        for (const block_reader& earlier : d_readers)
            if (earlier.input() < in)
                for (const tag_t& other : block.d_sources[earlier.input()]->tags)
                    if (same_content(tag, other))
                        return true;
        return false;
    };
    for (const block_reader& reader : d_readers) {
        const size_t in = reader.input();
        for (const tag_t& tag : block.d_sources[in]->tags) {
            if (seen_before(tag, in))
                continue;
            for (int out = 0; out < connected; ++out) {
                if (block.d_items[out] == 0)
                    continue;
                const size_t item =
                    matching_item(d_input_ports[in], tag.offset, d_output_ports[out]);
                add_item_tag(
                    out, nitems_written(out) + item, tag.key, tag.value, tag.srcid);
            }
        }
    }
}

} // namespace gr::cellfree
