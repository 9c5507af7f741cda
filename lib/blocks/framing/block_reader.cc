// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_reader.h"

#include "kernel/math/checks.h"

#include <utility>

namespace gr::cellfree {
namespace {

//! How far one input may run ahead of another: the longest gap that a block bridges.
constexpr size_t backlog_bytes = 64 << 20;

} // namespace

uint64_t block_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0))
        return pmt::to_uint64(value);
    kernel::refuse(
        "the cellfree_block tag", pmt::write_string(value), "a whole number, 0 or more");
}

block_reader::block_reader(size_t input, const stream_port& port, tag_lookup find_tags)
    : d_input(input), d_port(port), d_find_tags(std::move(find_tags))
{
}

void block_reader::open(const void* items, uint64_t offset, size_t count)
{
    d_window = static_cast<const char*>(items);
    d_window_start = offset;
    d_window_end = offset + count;
    d_position = std::max(d_position, offset);
    d_find_tags(d_window_tags, d_position, d_window_end); // In the order of their offsets
    d_next_tag = 0;
}

size_t block_reader::close()
{
    for (auto block = d_ready.rbegin(); block != d_ready.rend(); ++block)
        if (const char* items = std::exchange(block->borrowed, nullptr))
            block->copy.assign(items, items + d_port.items * d_port.item_bytes);
    return d_position > d_window_start ? d_position - d_window_start - 1 : 0;
}

input_block* block_reader::front()
{
    return has_block() || read_block() ? &d_ready.front() : nullptr;
}

input_block& block_reader::take()
{
    d_taken.splice(d_taken.end(), d_ready, d_ready.begin());
    return d_taken.back();
}

void block_reader::skip()
{
    const pmt::pmt_t network = d_ready.front().network;
    d_spare.splice(d_spare.begin(), d_ready, d_ready.begin());
    input_block& following = has_block() ? d_ready.front() : d_next;
    if (!following.network)
        following.network = network;
}

bool block_reader::can_read_ahead() const
{
    const size_t block_bytes = d_port.items * d_port.item_bytes + sizeof(input_block);
    return d_ready.size() * block_bytes < backlog_bytes;
}

void block_reader::read_ahead()
{
    while (can_read_ahead() && read_block()) {
    }
}

uint64_t block_reader::take_dropped_fragments()
{
    return std::exchange(d_dropped_fragments, 0);
}

void block_reader::restart()
{
    d_position = d_filled = 0;
    d_ready.clear();
    d_taken.clear();
    d_next = {};
}

bool block_reader::read_block()
{
    while (d_position < d_window_end) {
        const size_t count =
            std::min<uint64_t>(d_port.items - d_filled, d_window_end - d_position);
        find_tags(d_position + count);
        if (restart_at_block_tag())
            continue;
        take_tags();

        const char* items = d_window + (d_position - d_window_start) * d_port.item_bytes;
        if (count == d_port.items)
            d_next.borrowed = items;
        else
            d_next.copy.insert(
                d_next.copy.end(), items, items + count * d_port.item_bytes);
        d_position += count;
        d_filled += count;

        if (d_filled == d_port.items) {
            finish_block();
            return true;
        }
    }
    return false;
}

void block_reader::find_tags(uint64_t end)
{
    while (d_next_tag < d_window_tags.size() &&
           d_window_tags[d_next_tag].offset < d_position)
        ++d_next_tag;
    d_tags.clear();
    for (size_t i = d_next_tag; i < d_window_tags.size() && d_window_tags[i].offset < end;
         ++i)
        d_tags.push_back(d_window_tags[i]);
}

void block_reader::finish_block()
{
    if (d_spare.empty())
        d_spare.emplace_back();
    d_ready.splice(d_ready.end(), d_spare, d_spare.begin());
    std::swap(d_ready.back(), d_next);
    d_next.number = d_ready.back().number + d_port.blocks;
    d_next.tags.clear();
    d_next.copy.clear();
    d_next.network = nullptr;
    d_next.borrowed = nullptr;
    d_filled = 0;
}

bool block_reader::continues_slot(const tag_t& block_tag, uint64_t first_number) const
{
    const uint64_t number = block_number(block_tag.value), part = number % d_port.parts;
    if (d_port.may_repeat_tags && number == first_number)
        return true;
    return part > 0 && number == first_number + part &&
           block_tag.offset - d_position + d_filled ==
               part * (d_port.items / d_port.parts);
}

bool block_reader::restart_at_block_tag()
{
    uint64_t first_number = d_next.number;
    const auto start = std::find_if(d_tags.begin(), d_tags.end(), [&](const tag_t& tag) {
        if (tag.key != block_tag_key())
            return false;
        if (has_fragment() || tag.offset > d_position)
            return !continues_slot(tag, first_number);
        first_number = block_number(tag.value);
        return false;
    });
    if (start == d_tags.end())
        return false;

    for (auto tag = d_tags.begin(); tag != start; ++tag)
        if (tag->key == network_tag_key())
            d_next.network = tag->value;
    d_next.tags.clear();
    d_next.copy.clear();
    d_filled = 0;
    d_position = start->offset;
    ++d_dropped_fragments;
    return true;
}

void block_reader::take_tags()
{
    for (tag_t& tag : d_tags) {
        if (tag.key == block_tag_key()) {
            d_next.number =
                block_number(tag.value) -
                (tag.offset - d_position + d_filled) / (d_port.items / d_port.parts);
        } else if (tag.key == network_tag_key()) {
            d_next.network = tag.value;
        } else {
            tag.offset = tag.offset - d_position + d_filled;
            d_next.tags.push_back(tag);
        }
    }
}

} // namespace gr::cellfree
