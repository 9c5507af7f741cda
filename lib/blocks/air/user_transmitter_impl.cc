// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/air.h>

#include "blocks/framing/kept_error.h"
#include "blocks/framing/message_senders.h"
#include "blocks/framing/messages.h"
#include "blocks/framing/ports.h"
#include "blocks/framing/radio_times.h"
#include "blocks/packets/packet_inlet.h"
#include "kernel/link/coded/link_adapter.h"
#include "kernel/link/coded/slot_encoder.h"
#include "kernel/waveform/air/user_modem.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::cellfree {
namespace {

const user_settings& checked(const user_settings& settings)
{
    if (settings.beacon && settings.start)
        throw std::invalid_argument("start_time_s needs beacon = False");
    if (settings.bursts && !settings.beacon && !settings.start)
        throw std::invalid_argument(
            "bursts needs start_time_s or a beacon, for their times");
    if (settings.bursts && !settings.latency_samples)
        throw std::invalid_argument(
            "bursts needs a number as latency_samples, since a radio with timestamps "
            "keeps to whichever it is given");
    return settings;
}

class user_transmitter_impl final : public user_transmitter
{
public:
    user_transmitter_impl(const network::sptr& net,
                          int64_t user,
                          const user_settings& settings,
                          packet_transmitter::pause_wrapper around_pauses)
        : user_transmitter(
              "user_transmitter",
              io_signature::make(settings.beacon, settings.beacon, sizeof(gr_complex)),
              io_signature::make(1, 1, sizeof(gr_complex))),
          d_network(net),
          d_user(kernel::checked_count("user", user, 0, net->size().users - 1)),
          d_settings(checked(settings)),
          d_modem(*net,
                  d_user,
                  { settings.beacon, settings.latency_samples, settings.backoff_db }),
          d_grant(kernel::fixed_grant(*net, name())),
          d_own_grant(d_grant),
          d_encoder(*net),
          d_inlet(1,
                  settings.queue_bytes,
                  settings.when_full,
                  std::move(around_pauses),
                  *d_logger),
          d_clock(net->waveform().ofdm->sample_rate_hz()),
          d_hop(net->waveform().ofdm->fft_size),
          d_status(d_modem.status())
    {
        kernel::require_room_for_packets(*net);
        d_own_grant.users = { d_grant.users[d_user] };
        if (settings.start)
            d_clock.set(0, *settings.start);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_packet_port);
        set_msg_handler(d_packet_port,
                        [this](const pmt::pmt_t& pdu) { d_inlet.take_late(pdu, 0); });
    }

    bool send(const std::vector<uint8_t>& packet) override
    {
        if (const std::string failure = error(); !failure.empty())
            throw std::runtime_error("the transmitter has ended: " + failure);
        return d_inlet.send(packet, 0);
    }

    void finish() override { d_inlet.queues.close(); }

    std::map<std::string, uint64_t> counts() const override
    {
        const kernel::modem_status now = newest_status();
        std::map<std::string, uint64_t> all{ { "slots", now.slots },
                                             { "locks", now.locks } };
        d_inlet.add_counts(all);
        return all;
    }

    pmt::pmt_t status() const override
    {
        const kernel::modem_status now = newest_status();
        pmt::pmt_t dict =
            with(pmt::make_dict(), "is_sending", pmt::from_bool(now.is_sending));
        dict = with(dict, "hears_beacon", pmt::from_bool(now.hears_beacon));
        dict = with(dict,
                    "latency_samples",
                    now.latency_samples ? pmt::from_long(*now.latency_samples)
                                        : pmt::PMT_NIL);
        for (const auto& [key, figure] : { std::pair{ "snr_db", now.snr_db },
                                           { "offset_hz", now.offset_hz },
                                           { "clock_ppm", now.clock_ppm },
                                           { "out_of_range_hz", now.out_of_range_hz } })
            dict = with(dict, key, or_nothing(figure));
        return dict;
    }

    std::string error() const override { return d_error.text(); }

    // This runs on the sender's thread, which is the only place where it can be held up.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port == d_packet_port)
            d_inlet.take(message, 0, true);
        else if (port != d_system_port || !d_senders.note_end())
            user_transmitter::post(port, message);
    }

    bool start() override
    {
        d_senders.find();
        d_inlet.queues.set_running(true);
        return true;
    }

    bool stop() override
    {
        d_inlet.queues.set_running(false);
        // A flowgraph that is being stopped ends them itself.
        if (d_has_ended || (d_settings.beacon && detail()->input(0)->done()))
            d_senders.end_generators();
        return true;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_has_ended)
            return WORK_DONE;
        try {
            const auto* heard =
                in.empty() ? nullptr : static_cast<const gr_complex*>(in[0]);
            const size_t made = run(heard,
                                    static_cast<gr_complex*>(out[0]),
                                    heard ? std::min(room, available[0]) : room);
            note_status();
            return made == 0 && d_has_ended ? WORK_DONE : int(made);
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
            return WORK_DONE;
        }
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), !d_has_ended);
    }

private:
    size_t run(const gr_complex* heard, gr_complex* out, size_t count)
    {
        // With a beacon its input sets the pace, so only finish() ends it sooner.
        const bool is_closing =
            (d_inlet.queues.is_closed() || (!heard && d_senders.of("in").all_ended())) &&
            empty_p(d_packet_port);
        d_times.clear();
        if (heard)
            get_tags_in_window(d_times, 0, 0, count, d_rx_time);
        const auto supply = [this](uint32_t, bool is_idle, gr_complex* data) {
            d_encoder.encode_user(d_grant,
                                  d_user,
                                  d_inlet.queues.payloads(d_own_grant, is_idle).bits[0],
                                  data,
                                  1);
        };
        size_t used = 0, made = 0;
        for (auto time = d_times.begin(); used < count && !d_has_ended;) {
            const uint64_t now = d_modem.now(), place = nitems_written(0) + made;
            bool has_jumped = false;
            for (; time != d_times.end() && time->offset == nitems_read(0) + used; ++time)
                has_jumped |= !d_clock.is_set() |
                              (d_clock.set(now, read_time(time->value, 0)) != 0);
            d_has_ended = is_closing && int64_t(now) >= d_modem.burst().second &&
                          d_inlet.queues.is_drained();
            // A new time needs a new burst, so this sample ends the old one.
            const bool closes =
                d_is_open && !d_settings.bursts && (has_jumped || d_has_ended);
            size_t part =
                closes ? 1 : std::min<size_t>(count - used, d_hop - now % d_hop);
            if (time != d_times.end())
                part = std::min<size_t>(part, time->offset - nitems_read(0) - used);
            if (d_has_ended && !closes)
                break;
            d_modem.run(heard ? heard + used : nullptr, out + made, part, supply);
            used += part;
            made += d_settings.bursts ? keep_burst(now, out + made, part, place)
                                      : mark(now, part, place, closes);
        }
        consume_each(used);
        return made;
    }

    //! Moves the samples of a burst to the front, and returns how many they are.
    size_t keep_burst(int64_t now, gr_complex* samples, int64_t count, uint64_t place)
    {
        const auto [begin, end] = d_modem.burst();
        const int64_t first = std::max(begin, now), last = std::min(end, now + count);
        if (first >= last)
            return 0;
        if (!d_clock.is_set())
            throw std::invalid_argument(
                "bursts needs rx_time tags on the input, and there are none");
        std::memmove(
            samples, samples + (first - now), (last - first) * sizeof(gr_complex));
        return mark(first, last - first, place, last == end);
    }

    //! Tags so many output items at `place`, which are the samples from `first` on.
    size_t mark(uint64_t first, size_t count, uint64_t place, bool closes)
    {
        if (!d_is_open)
            add_item_tag(0, place, d_tx_sob, pmt::PMT_T);
        if (!d_is_open && d_clock.is_set() && d_settings.latency_samples)
            add_item_tag(0,
                         place,
                         d_tx_time,
                         d_clock.time_of(first + *d_settings.latency_samples));
        if (closes)
            add_item_tag(0, place + count - 1, d_tx_eob, pmt::PMT_T);
        d_is_open = !closes;
        return count;
    }

    void note_status()
    {
        const kernel::modem_status now = d_modem.status();
        if (now.out_of_range_hz && !std::exchange(d_has_named_range, true))
            d_logger->warn("{:s}",
                           kernel::out_of_range_notice("the beacon is",
                                                       *now.out_of_range_hz,
                                                       *d_network->waveform().ofdm));
        if (now.has_no_echo && !std::exchange(d_has_named_echo, true))
            d_logger->warn(
                "it hears the beacon, but none of its own probes, so it cannot measure "
                "its latency: tune both directions alike, or give latency_samples");
        std::lock_guard lock(d_status_lock);
        d_status = now;
    }

    kernel::modem_status newest_status() const
    {
        std::lock_guard lock(d_status_lock);
        return d_status;
    }

    const network::sptr d_network;
    const size_t d_user;
    const user_settings d_settings;
    kernel::user_modem d_modem;
    const kernel::grant d_grant;
    kernel::grant d_own_grant; // The same, with this user alone
    kernel::slot_encoder d_encoder;
    packet_inlet d_inlet;
    message_senders d_senders{ *this };
    stream_clock d_clock;
    const size_t d_hop; // Within so many samples the modem keeps to one burst.
    const pmt::pmt_t d_packet_port = pmt::mp("in"), d_rx_time = pmt::mp("rx_time"),
                     d_tx_time = pmt::mp("tx_time"), d_tx_sob = pmt::mp("tx_sob"),
                     d_tx_eob = pmt::mp("tx_eob");
    std::vector<tag_t> d_times;
    bool d_is_open = false; // Whether a tx_sob still lacks its tx_eob
    bool d_has_ended = false, d_has_named_range = false, d_has_named_echo = false;
    mutable std::mutex d_status_lock;
    kernel::modem_status d_status;
    kept_error d_error;
};

} // namespace

user_transmitter::sptr
user_transmitter::make(network::sptr net,
                       int64_t user,
                       const user_settings& settings,
                       packet_transmitter::pause_wrapper around_pauses)
{
    ports::size_of(net);
    return gnuradio::make_block_sptr<user_transmitter_impl>(
        net, user, settings, std::move(around_pauses));
}

} // namespace gr::cellfree
