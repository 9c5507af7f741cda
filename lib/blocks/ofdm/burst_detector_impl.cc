// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/burst_finder.h>
#include <gnuradio/cellfree/ofdm.h>

#include "blocks/framing/block_reader.h"
#include "blocks/framing/buffer_sizes.h"
#include "blocks/framing/input_state.h"
#include "blocks/framing/kept_error.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

#include <deque>

namespace gr::cellfree {

namespace {

using kernel::event;

//! A stream may bring tags for ever, and no burst.
constexpr size_t most_waiting_tags = 1 << 18;

class burst_detector_impl final : public burst_detector
{
public:
    burst_detector_impl(const network::sptr& net, const stream_port& port)
        : burst_detector("burst_detector",
                         io_signature::make(1, 1, port.item_bytes),
                         io_signature::make(1, 1, port.item_bytes)),
          d_finder(net),
          d_antennas(net->size().antennas()),
          d_samples(port.items),
          d_guard(net->require_ofdm("the burst detector").guard_samples),
          d_blocks(port.blocks),
          d_awaits_nothing(net->coding() && net->coding()->needs_feedback())
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_noutput_items(port.items); // A slot is written in one piece.
        set_min_output_buffer(
            0,
            ports::whole_pages((spare_blocks(port) + 2) * port.items, port.item_bytes));
    }

    std::map<std::string, uint64_t> counts() const override
    {
        return { { "bursts", d_bursts },
                 { kernel::event_texts[size_t(event::undetected)].name, d_undetected },
                 { kernel::event_texts[size_t(event::partial)].name, d_partial } };
    }

    std::string error() const override { return d_error.text(); }

    // After a run GNU Radio keeps the buffer's size as a maximum, and warns of it in the
    // next.
    bool check_topology(int, int) override
    {
        set_max_output_buffer(0, -1);
        return true;
    }

    bool start() override
    {
        if (nitems_read(0) == 0) {
            d_finder.restart();
            d_tags.clear();
            d_next_number = 0;
            d_numbered = d_slot_is_over = false;
            d_origin = 0;
            d_slot_end.reset();
        }
        return true;
    }

    // It asks for nothing once the input has ended, to be called for the last burst.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !d_finder.ready() && !input().done;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        try {
            auto* slots = static_cast<gr_complex*>(out[0]);
            size_t made = 0, used = 0;
            while (int64_t(made) + d_samples <= room) {
                if (write_slot(slots + made * d_antennas, made))
                    made += d_samples;
                else if (used < size_t(available[0]))
                    used +=
                        feed(static_cast<const gr_complex*>(in[0]), used, available[0]);
                else
                    break;
            }
            d_finder.give_back();
            consume(0, used);
            if (const input_state now = input();
                made > 0 || room < d_samples || !now.done || now.has_unread)
                return made;
            d_finder.flush();
            return write_slot(slots, 0) ? int(d_samples) : int(WORK_DONE);
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
            return WORK_DONE;
        }
    }

private:
    input_state input() { return { *detail()->input(0), nitems_read(0) }; }

    size_t feed(const gr_complex* samples, size_t used, size_t available)
    {
        const int64_t now = nitems_read(0) + used;
        size_t count = available - used;
        if (d_awaits_nothing)
            count = keep_to_one_slot(now, count);
        if (!d_slot_is_over)
            count = d_finder.lend(samples + used * d_antennas, count);
        if (d_slot_end == now + int64_t(count)) {
            d_finder.flush();
            d_slot_is_over = true;
        }
        get_tags_in_window(d_new_tags, 0, used, used + count);
        d_tags.insert(d_tags.end(), d_new_tags.begin(), d_new_tags.end());
        while (d_tags.size() > most_waiting_tags)
            d_tags.pop_front();
        return count;
    }

    //! Starts the search afresh at a block tag. Returns how many samples may follow.
    size_t keep_to_one_slot(int64_t now, size_t count)
    {
        if (!d_slot_end || d_slot_is_over) {
            get_tags_in_range(d_new_tags, 0, now, now + count, block_tag_key());
            if (d_new_tags.empty())
                return count;
            if (const size_t before = d_new_tags.front().offset - now)
                return before;
            d_finder.restart();
            d_origin = now;
            d_slot_end = now + d_samples;
            d_slot_is_over = false;
        }
        return std::min<size_t>(count, *d_slot_end - now);
    }

    //! Returns false if no slot is due yet. The slot begins `made` items into the
    //! output.
    bool write_slot(gr_complex* slot, size_t made)
    {
        for (;; d_finder.go_on(!d_numbered)) {
            const auto mark =
                std::find_if(d_tags.begin(), d_tags.end(), [](const tag_t& tag) {
                    return tag.key == block_tag_key();
                });
            const bool marked = mark != d_tags.end();
            const int64_t lateness =
                marked ? d_origin + d_finder.searched() - int64_t(mark->offset) : 0;
            d_numbered |= marked;
            const bool is_whole = d_finder.ready() && !d_finder.cut_short();
            if (lateness > d_samples / 2 || (marked && d_slot_is_over && !is_whole)) {
                count(d_undetected, event::undetected, d_blocks);
                std::fill_n(slot, d_samples * d_antennas, 0);
                begin_slot(made, mark->offset, block_number(mark->value));
                return true;
            }
            if (!d_finder.ready())
                return false;
            if (d_finder.cut_short()) {
                if (!d_slot_is_over)
                    count(d_partial, event::partial, 1);
                d_tags.clear();
            } else if (!d_numbered || (marked && lateness >= -d_samples / 2)) {
                const int64_t start = d_origin + d_finder.start();
                ++d_bursts;
                d_finder.write(slot);
                d_finder.go_on(!d_numbered);
                add_item_tag(0,
                             nitems_written(0) + made,
                             burst_tag_key(),
                             pmt::from_long(start + d_guard));
                begin_slot(made,
                           marked ? mark->offset : start,
                           marked ? block_number(mark->value) : d_next_number);
                return true;
            }
        }
    }

    //! Tags keep their distance from `origin`, and earlier ones go to the first sample.
    void begin_slot(size_t made, int64_t origin, uint64_t number)
    {
        const uint64_t first = nitems_written(0) + made;
        add_item_tag(0, first, block_tag_key(), pmt::from_long(number));
        for (; !d_tags.empty(); d_tags.pop_front()) {
            const tag_t& tag = d_tags.front();
            const int64_t place = int64_t(tag.offset) - origin;
            if (place >= d_samples)
                break;
            if (tag.key != block_tag_key())
                add_item_tag(0,
                             first + std::max<int64_t>(place, 0),
                             tag.key,
                             tag.value,
                             tag.srcid);
        }
        d_next_number = number + d_blocks;
    }

    void count(std::atomic<uint64_t>& total, event what, uint64_t times)
    {
        if (total.fetch_add(times) == 0)
            d_logger->warn("{:s}", kernel::event_texts[size_t(what)].notice);
    }

    kernel::burst_finder d_finder;
    const size_t d_antennas;
    const int64_t d_samples, d_guard;
    const size_t d_blocks;
    // The next slot may be waiting for this one's feedback, so each is searched alone.
    const bool d_awaits_nothing;
    int64_t d_origin = 0;              // The sample at which the finder has started
    std::optional<int64_t> d_slot_end; // Of the slot that is searched alone
    bool d_slot_is_over = false;
    std::deque<tag_t> d_tags; // Of the samples since the last slot
    std::vector<tag_t> d_new_tags;
    bool d_numbered = false; // Whether the stream has block tags
    uint64_t d_next_number = 0;
    std::atomic<uint64_t> d_bursts{ 0 }, d_undetected{ 0 }, d_partial{ 0 };
    kept_error d_error;
};

} // namespace

burst_detector::sptr burst_detector::make(network::sptr net)
{
    ports::size_of(net);
    net->waveform().require_no_beacon("the burst detector");
    return gnuradio::make_block_sptr<burst_detector_impl>(
        net, ports::air(*net, kernel::radio_side::ap));
}

} // namespace gr::cellfree
