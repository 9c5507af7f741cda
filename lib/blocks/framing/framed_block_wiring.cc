// SPDX-License-Identifier: GPL-3.0-or-later
// Whether a framed_block's inputs get what they take. GNU Radio compares only item sizes.

#include <gnuradio/cellfree/framed_block.h>

#include "block_reader.h"
#include "kernel/math/checks.h"
#include "upstream.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <string_view>

namespace gr::cellfree {
namespace {

bool same_layout(const stream_port& a, const stream_port& b)
{
    return a.items * b.blocks == b.items * a.blocks &&
           a.first_symbol.has_value() == b.first_symbol.has_value();
}

//! The ports of a user's block may have no name, and may cut a stream as they like.
bool is_named(const stream_port& port)
{
    return std::string_view(port.name) != stream_port{}.name;
}

//! Empty if the two can be the same drop. A receiver may know less than the emulator.
std::string network_difference(const network& theirs, const network& ours)
{
    using spec = kernel::network_spec;
    const auto differ = [&](auto field) { return theirs[field] != ours[field]; };
    // An uplink's pilots serve the downlink of the same network.
    const auto facing = [](const kernel::dimensions& one,
                           const kernel::dimensions& other) {
        return (other.is_downlink && !one.links_per_user ? one.downlink() : one)
            .describe();
    };
    if (facing(theirs.size(), ours.size()) != facing(ours.size(), theirs.size()))
        return "it has " + theirs.size().describe() + ", and this block has " +
               ours.size().describe();
    if (theirs.has_gains() && ours.has_gains()) {
        if (differ(&spec::gain_db))
            return "its gains differ, as those of another drop seed do";
        if (differ(&spec::pilot_index))
            return "its pilots differ";
        if (differ(&spec::power_mw) || differ(&spec::pilot_power_mw))
            return "its powers differ";
    }
    if (!theirs.coding() && !ours.coding() && differ(&spec::modulation))
        return "its modulation differs";
    return {};
}

} // namespace

void framed_block::skip_input(size_t port)
{
    if (port < size_t(input_signature()->min_streams()) || port >= d_input_ports.size())
        throw std::invalid_argument(
            kernel::text(name(), " has no optional input ", port));
    std::lock_guard lock(d_handover);
    d_skipped_inputs.insert(port);
}

std::string framed_block::wiring_notice() const
{
    std::lock_guard lock(d_handover);
    return d_wiring_notice;
}

std::string framed_block::input_label(size_t input) const
{
    return kernel::text("input ", input, " (", d_input_ports[input].name, ")");
}

void framed_block::check_wiring()
{
    std::string notice;
    d_is_miswired = false;
    try {
        for (const block_reader& reader : d_readers)
            if (const std::string doubt = doubt_about(reader.input()); notice.empty())
                notice = doubt;
    } catch (const std::invalid_argument& mistake) {
        d_is_miswired = true;
        fail(mistake);
    }
    if (!notice.empty())
        d_logger->warn("{:s}", notice);
    std::lock_guard lock(d_handover);
    d_wiring_notice = notice;
}

// Tags take longer than a small network's kernels. Our own blocks count on from the last
// one, unless they gather slots, whose starts they find by the tags.
bool framed_block::readers_count_blocks(size_t output) const
{
    const stream_port& given = d_output_ports[output];
    const buffer_sptr stream = detail()->output(output);
    for (size_t index = 0; index < stream->nreaders(); ++index) {
        buffer_reader* reader = stream->reader(index);
        const auto* ours = dynamic_cast<const framed_block*>(reader->link().get());
        const block_detail_sptr wires = ours ? ours->detail() : nullptr;
        if (!wires)
            return false;
        for (int input = 0; input < wires->ninputs(); ++input)
            if (const stream_port& taken = ours->d_input_ports[input];
                wires->input(input).get() == reader &&
                (taken.blocks > 1 || taken.items * given.blocks != given.items))
                return false;
    }
    return given.parts == given.blocks;
}

// Throws for a stream that it could not cut into blocks. Others may be wired on purpose.
std::string framed_block::doubt_about(size_t input) const
{
    const std::optional<upstream_port> from = framed_port_behind(*this, input);
    if (!from)
        return {};
    const stream_port& taken = d_input_ports[input];
    const stream_port& given = from->block->d_output_ports[from->port];
    const std::string wire = kernel::text(input_label(input),
                                          " is wired to output ",
                                          from->port,
                                          " (",
                                          given.name,
                                          ") of ",
                                          from->block->name());

    std::string other_network =
        network_difference(*from->block->d_first_network, *d_first_network);
    if (!other_network.empty())
        other_network = ", which has another network: " + other_network +
                        ". Give all blocks the same network";
    const bool compares = from->keeps_layout && is_named(given) && is_named(taken);
    if (compares && std::string_view(given.name) != taken.name) {
        const auto right = std::find_if(
            d_input_ports.begin(), d_input_ports.end(), [&](const stream_port& port) {
                return std::string_view(given.name) == port.name;
            });
        const bool has_place = right != d_input_ports.end();
        const std::string mistake =
            wire + (has_place ? kernel::text(", which belongs on input ",
                                             right - d_input_ports.begin())
                              : ", which is another kind of stream");
        if (!same_layout(given, taken))
            throw std::invalid_argument(mistake);
        if (has_place)
            return mistake;
    }
    if (compares && !same_layout(given, taken) &&
        from->block->d_size.is_downlink != d_size.is_downlink)
        throw std::invalid_argument(wire + ", which is for the other direction. Give the "
                                           "downlink's blocks network.downlink");
    if (compares && !same_layout(given, taken))
        throw std::invalid_argument(
            wire + (other_network.empty() ? ", whose network has another OFDM format"
                                          : other_network));
    return other_network.empty() ? "" : wire + other_network;
}

} // namespace gr::cellfree
