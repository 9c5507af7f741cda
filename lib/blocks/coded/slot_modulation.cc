// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_modulation.h"

#include "kernel/link/coded/link_adapter.h"
#include "kernel/math/checks.h"
#include <gnuradio/cellfree/coded_messages.h>

namespace gr::cellfree {

std::optional<kernel::grant> tagged_grant(const job& block,
                                          const kernel::slot_format& format)
{
    // The tag of a lost slot may have moved on to this one.
    for (const pmt::pmt_t& tag : block.read_tags(0, grant_tag_key()))
        if (const kernel::grant tagged = grant_from_pmt(tag);
            tagged.slot == block.number / format.size.blocks_per_slot) {
            format.check(tagged);
            return tagged;
        }
    return std::nullopt;
}

void refuse_coded_stream(const job& block, const char* remedy)
{
    if (!block.read_tags(0, grant_tag_key()).empty())
        throw std::invalid_argument(
            kernel::text("the stream is from a coded link, whose grants set the "
                         "modulation, but this block's network has no coding: ",
                         remedy));
}

slot_modulation::slot_modulation(const network& net)
{
    if (!net.coding())
        return;
    d_format.emplace(net);
    if (!net.coding()->needs_feedback())
        d_fixed_grant = kernel::link_adapter(net, *net.coding()).next();
}

const kernel::modulation_plan* slot_modulation::of(const job& block, const network& net)
{
    if (!d_format) {
        refuse_coded_stream(block, "give it network.with_coding()");
        return net.part<kernel::modulation_plan>().get();
    }
    const size_t blocks = d_format->size.blocks_per_slot;
    // A source that is rewound may send the same slot again, with another grant.
    if (d_slot != block.number / blocks || block.number % blocks == 0) {
        d_slot = block.number / blocks;
        read_grant(block);
    }
    return d_granted ? &*d_granted : nullptr;
}

void slot_modulation::read_grant(const job& block)
{
    d_granted.reset();
    try {
        const std::optional<kernel::grant> tagged = tagged_grant(block, *d_format);
        if (!tagged && !d_fixed_grant)
            throw std::invalid_argument("it has no cellfree_grant tag");
        d_granted.emplace(d_format->size,
                          kernel::modulation_fields{
                              kernel::modulations_of(tagged ? *tagged : *d_fixed_grant),
                              std::nullopt });
    } catch (const std::invalid_argument& refusal) {
        d_why_none = kernel::text("slot ", *d_slot, " is left out: ", refusal.what());
    }
}

} // namespace gr::cellfree
