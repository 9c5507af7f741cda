// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

#include <functional>
#include <list>

namespace gr::cellfree {

//! The value of a block tag; throws std::invalid_argument for anything else.
uint64_t block_number(const pmt::pmt_t& value);

//! One coherence block of one input.
struct input_block {
    uint64_t number = 0;
    //! Tags other than ours, with offsets counted from the block's first item.
    std::vector<tag_t> tags;
    //! The value of its network tag, or of one on a block that was left out before it.
    pmt::pmt_t network;
    //! Points into the stream buffer, or is null and the items are in `copy`.
    const char* borrowed = nullptr;
    std::vector<char> copy;

    const void* items() const { return borrowed ? borrowed : copy.data(); }
};

/*!
 * Cuts one input stream into numbered coherence blocks.
 *
 * A block that is whole in the stream buffer is used in place, and any other is collected
 * in a copy, so the size of that buffer never matters. A block tag in mid-block means
 * that items were lost: the reader drops the fragment and starts again at the tag. A port
 * that takes whole slots drops any slot that lacks a block in the same way.
 */
class block_reader
{
public:
    using tag_lookup = std::function<void(std::vector<tag_t>&, uint64_t, uint64_t)>;

    block_reader(size_t input, const stream_port& port, tag_lookup find_tags);

    //! The number of the input that it reads.
    size_t input() const { return d_input; }

    //! Starts a call to work(): `count` items are at `items`, the first at `offset`.
    void open(const void* items, uint64_t offset, size_t count);
    /*!
     * Ends that call and returns how many items to consume. The last item read is held
     * back, because the scheduler ends a sink without notice once an input is empty.
     */
    size_t close();

    //! The oldest whole block, or null.
    input_block* front();
    //! Hands out the oldest block, which stays valid until release().
    input_block& take();
    void release() { d_spare.splice(d_spare.begin(), d_taken); }
    //! Drops the oldest block but not its network tag.
    void skip();
    //! Takes in all whole blocks on offer, as far as the backlog limit allows.
    void read_ahead();

    bool has_block() const { return !d_ready.empty(); }
    //! Whether a block's items wait in the buffer. Read now, they would have to be
    //! copied.
    bool sees_whole_block() const { return d_position + d_port.items <= d_window_end; }
    bool can_read_ahead() const;
    bool has_fragment() const { return d_filled > 0; }
    //! The stream offset of the first item not yet read.
    uint64_t position() const { return d_position; }
    //! Fragments dropped since the last call.
    uint64_t take_dropped_fragments();
    //! For a stream buffer that was emptied: untagged blocks count from 0 again.
    void restart();

private:
    bool read_block();
    void find_tags(uint64_t end);
    void finish_block();
    bool continues_slot(const tag_t& block_tag, uint64_t first_number) const;
    bool restart_at_block_tag();
    void take_tags();

    size_t d_input;
    stream_port d_port;
    tag_lookup d_find_tags;
    std::vector<tag_t> d_window_tags, d_tags; // Of this call, and of the items in hand
    size_t d_next_tag = 0;

    const char* d_window = nullptr;
    uint64_t d_window_start = 0;
    uint64_t d_window_end = 0;
    uint64_t d_position = 0;

    // Blocks move between these lists with their memory, so a running stream needs no
    // more.
    std::list<input_block> d_ready, d_taken, d_spare;
    input_block d_next;
    size_t d_filled = 0;
    uint64_t d_dropped_fragments = 0;
};

} // namespace gr::cellfree
