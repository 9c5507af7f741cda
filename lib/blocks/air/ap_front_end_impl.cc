// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/air.h>

#include "blocks/framing/buffer_sizes.h"
#include "blocks/framing/input_state.h"
#include "blocks/framing/kept_error.h"
#include "blocks/framing/messages.h"
#include "blocks/framing/radio_times.h"
#include "kernel/waveform/air/slot_gatherer.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/cellfree/coding/grant.h>
#include <gnuradio/io_signature.h>

namespace gr::cellfree {
namespace {

class ap_front_end_impl final : public ap_front_end
{
    using clock = std::chrono::steady_clock;

public:
    ap_front_end_impl(const network::sptr& net,
                      const std::vector<size_t>& aps,
                      size_t inputs,
                      const stream_port& port,
                      double timeout_s)
        : ap_front_end("ap_front_end",
                       io_signature::make(inputs, inputs, sizeof(gr_complex)),
                       io_signature::make(1, 1, port.item_bytes)),
          d_network(net),
          d_size(net->size()),
          d_gatherer(*net, aps),
          d_timeout(timeout_s),
          d_rows(port.items),
          d_slot(d_rows * d_size.antennas()),
          d_pointers(d_size.antennas_per_ap)
    {
        if (!(timeout_s > 0))
            kernel::refuse("timeout_s", timeout_s, "above 0");
        for (size_t ap : aps)
            d_aps.push_back({ ap, stream_clock(net->waveform().ofdm->sample_rate_hz()) });
        set_tag_propagation_policy(TPP_DONT);
        // This makes the buffers upstream hold some slots.
        set_relative_rate(
            1, ports::whole_pages(4 * net->frame_samples(), sizeof(gr_complex)) - 1);
        set_min_output_buffer(
            0,
            ports::whole_pages((spare_blocks(port) + 2) * port.items, port.item_bytes));
        message_port_register_out(d_status_port);
    }

    std::map<std::string, uint64_t> counts() const override
    {
        return { { "slots", d_slots },
                 { "lost_slots", d_lost_slots },
                 { "absences", d_absences },
                 { "gaps", d_gaps },
                 { "stalls", d_stalls } };
    }

    pmt::pmt_t status() const override
    {
        std::lock_guard lock(d_lock);
        return describe();
    }

    std::string error() const override { return d_error.text(); }

    // After a run GNU Radio keeps the buffer's size as a maximum, and warns of it in the
    // next.
    bool check_topology(int, int) override
    {
        set_max_output_buffer(0, -1);
        return true;
    }

    // The scheduler can wait for all inputs but not for any one of them, so this asks for
    // nothing if there is work. Any input wakes it, and so do four timeouts a second.
    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        std::optional<size_t> wait;
        for (size_t i = 0; i < d_aps.size(); ++i) {
            const auto [empty, has_ended] = empty_input(i);
            if (empty ? has_ended && d_gatherer.awaits(i) : d_gatherer.has_room(i))
                return;
            if (empty && !has_ended)
                wait = empty;
        }
        if (wait && d_unsent == 0 &&
            (!d_gatherer.upcoming() || (is_awaiting() && !is_overdue())))
            required[*wait] = 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        try {
            std::lock_guard lock(d_lock);
            bool all_ended = true;
            for (size_t i = 0; i < d_aps.size(); ++i) {
                const bool has_ended = empty_input(i).second;
                has_ended ? d_gatherer.give_up(i) : read(i, available, in);
                all_ended &= has_ended;
            }
            size_t made = 0;
            while (made < size_t(room) && (d_unsent > 0 || take_slot(made))) {
                const size_t rows = std::min(room - made, d_unsent),
                             width = d_size.antennas();
                std::copy_n(&d_slot[(d_rows - d_unsent) * width],
                            rows * width,
                            static_cast<gr_complex*>(out[0]) + made * width);
                d_unsent -= rows;
                made += rows;
            }
            const bool is_over = all_ended && made == 0;
            if (d_timer.is_due() || is_over)
                message_port_pub(d_status_port, describe());
            return is_over ? WORK_DONE : int(made);
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
            return WORK_DONE;
        }
    }

private:
    struct ap_input {
        size_t ap;
        stream_clock times;
        clock::time_point last_samples = {};
        std::optional<double> tagged_rate_hz = {};
        bool is_stalled = false;
    };

    //! A port of this AP that has no samples, if any, and whether it has ended.
    std::pair<std::optional<size_t>, bool> empty_input(size_t i)
    {
        std::optional<size_t> empty;
        for (size_t port = i * d_pointers.size(); port < (i + 1) * d_pointers.size();
             ++port) {
            const input_state input(*detail()->input(port), nitems_read(port));
            if (!input.has_unread && input.done)
                return { port, true };
            if (!input.has_unread)
                empty = port;
        }
        return { empty, false };
    }

    void
    read(size_t i, const gr_vector_int& available, const gr_vector_const_void_star& in)
    {
        const size_t n = d_pointers.size(), first = i * n;
        const size_t count = *std::min_element(&available[first], &available[first] + n);
        if (count == 0 || !d_gatherer.has_room(i))
            return;
        ap_input& own = d_aps[i];
        size_t used = 0;
        const auto append_until = [&](size_t end) {
            for (size_t a = 0; a < n; ++a)
                d_pointers[a] = static_cast<const gr_complex*>(in[first + a]) + used;
            d_gatherer.append(i, d_pointers.data(), end - std::exchange(used, end));
        };
        get_tags_in_window(d_tags, first, 0, count);
        for (const tag_t& tag : d_tags) {
            if (tag.key == d_rate_key && pmt::is_real(tag.value))
                own.tagged_rate_hz = pmt::to_double(tag.value);
            const int64_t lost =
                tag.key == d_time_key
                    ? own.times.set(tag.offset, read_time(tag.value, first))
                    : 0;
            if (lost == 0)
                continue;
            append_until(tag.offset - nitems_read(first));
            d_gatherer.skip(i, std::max<int64_t>(lost, 0));
            warn_once(d_gaps, own, "has lost samples; gaps counts these");
        }
        append_until(count);
        for (size_t a = 0; a < n; ++a)
            consume(first + a, count);
        own.last_samples = clock::now();
        own.is_stalled = false;
        if (const auto far_hz = d_gatherer.out_of_range_hz(i);
            far_hz && !std::exchange(d_has_named_range, true))
            d_logger->warn("{:s}",
                           kernel::out_of_range_notice(
                               kernel::text("at AP ", own.ap, " the users are"),
                               *far_hz,
                               *d_network->waveform().ofdm));
    }

    bool is_awaiting() const
    {
        for (size_t i = 0; i < d_aps.size(); ++i)
            if (d_gatherer.awaits(i))
                return true;
        return false;
    }

    bool has_stalled(size_t i) const
    {
        return d_waits_since && d_gatherer.awaits(i) &&
               clock::now() - std::max(*d_waits_since, d_aps[i].last_samples) > d_timeout;
    }

    bool is_overdue() const
    {
        for (size_t i = 0; i < d_aps.size(); ++i)
            if (has_stalled(i))
                return true;
        return false;
    }

    //! Returns false if none is complete. It will begin `made` items into the output.
    bool take_slot(size_t made)
    {
        const std::optional<uint64_t> number = d_gatherer.upcoming();
        if (!number)
            return false;
        for (size_t i = 0; i < d_aps.size(); ++i)
            if (has_stalled(i)) {
                d_gatherer.give_up(i);
                d_aps[i].is_stalled = true;
                warn_once(d_stalls,
                          d_aps[i],
                          "gives no samples, and is left out; stalls counts these");
            }
        if (is_awaiting()) {
            d_waits_since = d_waits_since.value_or(clock::now());
            return false;
        }
        d_waits_since.reset();
        d_absent = d_gatherer.take(d_slot.data());
        const uint64_t place = nitems_written(0) + made;
        add_item_tag(
            0, place, block_tag_key(), pmt::from_long(*number * d_size.blocks_per_slot));
        if (!d_absent.empty())
            add_item_tag(0,
                         place,
                         absent_tag_key(),
                         pmt::init_s32vector(d_absent.size(), d_absent));
        if (d_slots++ > 0)
            d_lost_slots += kernel::slots_between(d_last_number + 1, *number);
        d_last_number = *number;
        d_absences += d_absent.size();
        d_unsent = d_rows;
        return true;
    }

    void warn_once(std::atomic<uint64_t>& count, const ap_input& own, const char* what)
    {
        if (count++ == 0)
            d_logger->warn("AP {:d} {:s}", own.ap, what);
    }

    pmt::pmt_t describe() const
    {
        const pmt::pmt_t list = pmt::make_vector(d_aps.size(), pmt::PMT_NIL);
        for (size_t i = 0; i < d_aps.size(); ++i) {
            const ap_input& own = d_aps[i];
            const kernel::ap_status now = d_gatherer.status(i);
            pmt::pmt_t dict = pmt::make_dict();
            for (const auto& [key, count] :
                 { std::pair<const char*, uint64_t>{ "ap", own.ap },
                   { "samples", now.samples },
                   { "slots", now.slots },
                   { "broken_slots", now.broken_slots },
                   { "locks", now.locks } })
                dict = with(dict, key, pmt::from_long(count));
            dict =
                with(dict, "is_locked", pmt::from_bool(now.is_locked && !own.is_stalled));
            dict = with(dict, "is_stalled", pmt::from_bool(own.is_stalled));
            for (const auto& [key, figure] : { std::pair{ "level_db", now.level_db },
                                               { "snr_db", now.snr_db },
                                               { "offset_hz", now.offset_hz },
                                               { "clock_ppm", now.clock_ppm },
                                               { "start_s", now.start_s },
                                               { "out_of_range_hz", now.out_of_range_hz },
                                               { "tagged_rate_hz", own.tagged_rate_hz } })
                dict = with(dict, key, or_nothing(figure));
            dict = with(dict, "user_snr_db", or_nothing(now.user_snr_db));
            pmt::vector_set(
                list, i, with(dict, "user_offset_hz", or_nothing(now.user_offset_hz)));
        }
        return with(pmt::make_dict(), "aps", list);
    }

    const network::sptr d_network;
    const kernel::dimensions d_size;
    mutable std::mutex d_lock; // Only status() reads from another thread.
    kernel::slot_gatherer d_gatherer;
    std::vector<ap_input> d_aps;
    const std::chrono::duration<double> d_timeout;
    std::optional<clock::time_point> d_waits_since;
    const size_t d_rows;
    std::vector<gr_complex> d_slot;
    size_t d_unsent = 0; // Of its rows
    uint64_t d_last_number = 0;
    std::vector<int32_t> d_absent;
    std::vector<const gr_complex*> d_pointers; // [antenna of an AP]
    std::vector<tag_t> d_tags;
    const pmt::pmt_t d_status_port = pmt::mp("status"), d_time_key = pmt::mp("rx_time"),
                     d_rate_key = pmt::mp("rx_rate");
    status_timer d_timer;
    bool d_has_named_range = false;
    std::atomic<uint64_t> d_slots{ 0 }, d_lost_slots{ 0 }, d_absences{ 0 }, d_gaps{ 0 },
        d_stalls{ 0 };
    kept_error d_error;
};

} // namespace

ap_front_end::sptr
ap_front_end::make(network::sptr net, const std::vector<size_t>& aps, double timeout_s)
{
    const kernel::dimensions& size = ports::size_of(net);
    return gnuradio::make_block_sptr<ap_front_end_impl>(
        net,
        aps,
        ports::antennas_of(size, aps).size(),
        ports::per_slot(size, ports::received(size)),
        timeout_s);
}

} // namespace gr::cellfree
