// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/radio_aligner.h>

#include "blocks/framing/buffer_sizes.h"
#include "blocks/framing/kept_error.h"
#include "blocks/framing/radio_times.h"

#include <gnuradio/io_signature.h>

#include <cmath>
#include <iomanip>

namespace gr::cellfree {
namespace {

using kernel::text;

class radio_aligner_impl final : public radio_aligner
{
public:
    radio_aligner_impl(const kernel::dimensions& size,
                       const stream_port& out,
                       const std::vector<size_t>& antennas,
                       double rate,
                       std::optional<radio_time> start,
                       float scale,
                       double decimation)
        : radio_aligner(
              "radio_aligner",
              io_signature::make(antennas.size(), antennas.size(), sizeof(gr_complex)),
              io_signature::make(1, 1, size.antennas() * sizeof(gr_complex))),
          d_size(size),
          d_times(out.items),
          d_frame_blocks(out.blocks),
          d_rate(rate),
          d_decimation(decimation),
          d_radio_rate(rate * decimation),
          d_scale(scale),
          d_start(start),
          d_frame(d_times * size.antennas())
    {
        for (size_t antenna : antennas)
            d_ports.push_back({ antenna });
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(
            0,
            ports::whole_pages(
                (size.blocks_per_slot / out.blocks + spare_blocks(out) + 1) * out.items,
                out.item_bytes));
    }

    std::map<std::string, uint64_t> counts() const override
    {
        return { { "blocks", d_blocks },
                 { "late_starts", d_late_starts },
                 { "gaps", d_gaps },
                 { "absences", d_absences },
                 { "dropped_samples", d_dropped } };
    }

    std::string error() const override { return d_error.text(); }

    // Only the ports that the current block still needs are waited for.
    void forecast(int, gr_vector_int& required) override
    {
        for (size_t i = 0; i < d_ports.size(); ++i)
            required[i] =
                d_rows_to_send == 0 && (!d_begun || d_ports[i].position < block_end());
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        try {
            if (!d_begun)
                begin();
            for (port& radio : d_ports)
                radio.used = 0;
            size_t made = 0;
            while (made < size_t(room) &&
                   (d_rows_to_send > 0 || complete_block(available, in, made)))
                made += send(static_cast<gr_complex*>(out[0]) + made * d_size.antennas(),
                             room - made);
            for (size_t i = 0; i < d_ports.size(); ++i)
                consume(i, d_ports[i].used);
            return made;
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
            return WORK_DONE;
        }
    }

private:
    struct port {
        size_t antenna;
        int64_t position = 0;  // Of its next sample, on the time line
        size_t filled = 0;     // Samples in a row from the start of the current block
        size_t used = 0;       // Of this call's input
        uint64_t next_tag = 0; // Tags before this offset have been read
    };

    int64_t block_start() const { return d_number * int64_t(d_times); }
    int64_t block_end() const { return block_start() + d_times; }

    int64_t position_of(const radio_time& time) const
    {
        const double samples = seconds_between(*d_start, time) * d_radio_rate;
        if (!(std::abs(samples) < 0x1p50))
            throw std::invalid_argument(
                "an rx_time is too far from start_time_s to count its samples exactly");
        // A decimator moves each tag to the nearest sample, and from halfway to the
        // later.
        return std::floor(std::round(samples) / d_decimation + 0.5);
    }

    //! The radio's own rate converts times, because a rounded one drifts away from it.
    void follow_rate(size_t i, uint64_t offset)
    {
        get_tags_in_range(d_rate_tags, i, offset, offset + 1, d_rate_key);
        if (d_rate_tags.empty() || !pmt::is_real(d_rate_tags.back().value))
            return;
        const double tagged = pmt::to_double(d_rate_tags.back().value);
        if (!(std::abs(tagged / (d_rate * d_decimation) - 1) <= 1e-6))
            refuse_rate(i, tagged);
        d_radio_rate = tagged;
    }

    [[noreturn]] void refuse_rate(size_t i, double tagged) const
    {
        const auto exactly = [](double value) {
            return text(std::setprecision(12), value);
        };
        const double factor = tagged / d_rate;
        const bool is_whole =
            factor > 0.5 && std::abs(factor / std::round(factor) - 1) <= 1e-6;
        kernel::refuse(
            "sample_rate_hz",
            exactly(d_rate),
            text("the rx_rate of input ",
                 i,
                 d_decimation == 1 ? "" : text(" over decimation = ", d_decimation),
                 ", which is ",
                 exactly(tagged / d_decimation),
                 "; a stock decimator in front leaves rx_rate unchanged, and needs ",
                 is_whole ? text("decimation = ", std::round(factor))
                          : "its factor as decimation"));
    }

    void warn_once(std::atomic<uint64_t>& count, const std::string& message)
    {
        if (count++ == 0)
            d_logger->warn("{:s}; such events are counted", message);
    }

    int64_t earliest_position() const
    {
        int64_t earliest = INT64_MAX;
        for (const port& radio : d_ports)
            earliest = std::min(earliest, radio.position);
        return earliest;
    }

    void begin()
    {
        std::vector<radio_time> times;
        for (size_t i = 0; i < d_ports.size(); ++i) {
            get_tags_in_window(d_tags, i, 0, 1, d_time_key);
            if (d_tags.empty())
                throw std::invalid_argument(
                    text("input ", i, " has no rx_time tag on its first sample"));
            times.push_back(read_time(d_tags.back().value, i));
            follow_rate(i, nitems_read(i));
        }
        if (!d_start)
            d_start = *std::min_element(times.begin(), times.end(), [](auto& a, auto& b) {
                return seconds_between(a, b) > 0;
            });
        for (size_t i = 0; i < d_ports.size(); ++i)
            d_ports[i].position = position_of(times[i]);
        d_number = kernel::round_up(std::max<int64_t>(earliest_position(), 0), d_times) /
                   d_times;
        for (size_t i = 0; i < d_ports.size(); ++i)
            if (d_ports[i].position > block_start())
                warn_once(d_late_starts,
                          text("input ",
                               i,
                               " starts ",
                               d_ports[i].position - block_start(),
                               " samples late, and its AP is absent until then"));
        d_begun = true;
    }

    //! Follows the tags on a port's next sample, and returns how many precede the next
    //! tag.
    size_t follow_tags(size_t i, size_t most)
    {
        port& radio = d_ports[i];
        const uint64_t offset = nitems_read(i) + radio.used;
        get_tags_in_range(d_tags, i, std::max(offset, radio.next_tag), offset + most);
        for (const tag_t& tag : d_tags) {
            if (tag.offset > offset) {
                most = std::min(most, tag.offset - offset);
                continue;
            }
            follow_rate(i, offset);
            if (tag.key == d_time_key) {
                const int64_t position = position_of(read_time(tag.value, i));
                if (position != radio.position)
                    warn_once(d_gaps,
                              text("input ",
                                   i,
                                   " jumps by ",
                                   position - radio.position,
                                   " samples, and is aligned again"));
                radio.position = position;
            }
        }
        radio.next_tag = offset + 1;
        return most;
    }

    //! Returns true once the port has nothing more to give to the current block.
    bool gather(size_t i, const gr_complex* samples, size_t available)
    {
        port& radio = d_ports[i];
        while (radio.position < block_end() && radio.used < available) {
            size_t count = follow_tags(
                i,
                std::min<uint64_t>(available - radio.used, block_end() - radio.position));
            if (radio.position >= block_end())
                break;
            const int64_t wanted = block_start() + radio.filled;
            count = std::min<uint64_t>(
                count, (radio.position < wanted ? wanted : block_end()) - radio.position);
            if (radio.position == wanted)
                for (size_t t = 0; t < count; ++t)
                    d_frame[radio.filled++ * d_size.antennas() + radio.antenna] =
                        d_scale * samples[radio.used + t];
            else
                d_dropped += count;
            radio.position += count;
            radio.used += count;
        }
        return radio.position >= block_end();
    }

    bool complete_block(const gr_vector_int& available,
                        const gr_vector_const_void_star& in,
                        size_t made)
    {
        const size_t n = d_size.antennas_per_ap;
        bool complete = true;
        for (size_t i = 0; i < d_ports.size(); ++i)
            complete &= gather(i, static_cast<const gr_complex*>(in[i]), available[i]);
        if (!complete)
            return false;

        d_absent.clear();
        for (auto first = d_ports.begin(); first != d_ports.end(); first += n)
            if (std::any_of(first, first + n, [&](const port& radio) {
                    return radio.filled < d_times;
                })) {
                d_absent.push_back(first->antenna / n);
                for (size_t t = 0; t < d_times; ++t)
                    std::fill_n(&d_frame[t * d_size.antennas() + first->antenna], n, 0);
            }
        for (port& radio : d_ports)
            radio.filled = 0;
        const int64_t number = d_number;
        // After an overflow of all radios, the blocks in between are missing.
        d_number = earliest_position() / d_times;
        d_absences += d_absent.size();
        const uint64_t offset = nitems_written(0) + made;
        add_item_tag(0, offset, block_tag_key(), pmt::from_long(number * d_frame_blocks));
        if (!d_absent.empty())
            add_item_tag(0,
                         offset,
                         absent_tag_key(),
                         pmt::init_s32vector(d_absent.size(), d_absent));
        d_rows_to_send = d_times;
        d_blocks += d_frame_blocks;
        return true;
    }

    size_t send(gr_complex* out, size_t room)
    {
        const size_t rows = std::min(room, d_rows_to_send), width = d_size.antennas();
        std::copy_n(&d_frame[(d_times - d_rows_to_send) * width], rows * width, out);
        d_rows_to_send -= rows;
        return rows;
    }

    const kernel::dimensions d_size;
    const size_t d_times, d_frame_blocks; // With OFDM, a slot takes the place of a block.
    const double d_rate, d_decimation;
    double d_radio_rate; // Before any decimator
    const float d_scale;
    const pmt::pmt_t d_time_key = pmt::mp("rx_time"), d_rate_key = pmt::mp("rx_rate");
    std::optional<radio_time> d_start;
    std::vector<port> d_ports;
    std::vector<gr_complex> d_frame;
    std::vector<tag_t> d_tags, d_rate_tags;
    std::vector<int32_t> d_absent;
    bool d_begun = false;
    int64_t d_number = 0;
    size_t d_rows_to_send = 0;
    std::atomic<uint64_t> d_blocks{ 0 }, d_late_starts{ 0 }, d_gaps{ 0 }, d_absences{ 0 },
        d_dropped{ 0 };
    kept_error d_error;
};

} // namespace

radio_aligner::sptr radio_aligner::make(network::sptr net,
                                        const std::vector<size_t>& aps,
                                        double sample_rate_hz,
                                        std::optional<radio_time> start,
                                        float scale,
                                        double decimation)
{
    if (!(sample_rate_hz > 0 && std::isfinite(sample_rate_hz)))
        kernel::refuse("sample_rate_hz", sample_rate_hz, "above 0");
    if (!(decimation > 0 && std::isfinite(decimation)))
        kernel::refuse("decimation", decimation, "above 0");
    const kernel::dimensions& size = ports::size_of(net);
    return gnuradio::make_block_sptr<radio_aligner_impl>(
        size,
        ports::air(*net, kernel::radio_side::ap),
        ports::antennas_of(size, aps),
        sample_rate_hz,
        start,
        scale,
        decimation);
}

} // namespace gr::cellfree
