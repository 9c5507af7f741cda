// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// How many coherence blocks a framed_block's buffers and batches hold.

#include "ports.h"

namespace gr::cellfree {

inline size_t most_items(const std::vector<stream_port>& ports)
{
    size_t most = 1;
    for (const auto& port : ports)
        most = std::max(most, port.items);
    return most;
}

//! The blocks that fit the cache beside those of the other streams.
inline size_t spare_blocks(const stream_port& port)
{
    constexpr size_t cache_friendly_bytes = 1 << 20;
    return std::clamp<size_t>(
        cache_friendly_bytes / (port.items * port.item_bytes), 1, 31);
}

inline size_t fewest_spare_blocks(const port_list& list)
{
    size_t fewest = SIZE_MAX;
    for (const auto& port : list.ports)
        fewest = std::min(fewest, spare_blocks(port));
    return fewest;
}

inline size_t long_batch(const port_list& inputs)
{
    return std::max<size_t>(fewest_spare_blocks(inputs), 2);
}

//! The most blocks in a batch. Threads meet after each, so they need long ones.
inline size_t largest_batch(const port_list& inputs, size_t threads)
{
    return threads == 1 ? 1 : threads * long_batch(inputs);
}

//! A stock block upstream makes its buffer twice this plus one, and warns of odd sizes.
inline size_t items_to_ask_for(const port_list& inputs, size_t batch)
{
    if (inputs.ports.empty())
        return 1;
    const stream_port& first = inputs.ports.front();
    if (first.item_bytes != inputs.ports.back().item_bytes)
        return most_items(inputs.ports);
    const size_t blocks = std::max(batch, (fewest_spare_blocks(inputs) + 1) / 2);
    return ports::whole_pages(blocks * most_items(inputs.ports) + 2, first.item_bytes) -
           1;
}

} // namespace gr::cellfree
