// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/external.h>

#include "blocks/framing/finite_source.h"
#include "blocks/framing/input_state.h"
#include "blocks/framing/kept_error.h"
#include "blocks/framing/ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/cellfree/air.h>
#include <gnuradio/cellfree/ofdm.h>
#include <gnuradio/cellfree/radio_aligner.h>
#include <gnuradio/io_signature.h>
#include <boost/thread/thread.hpp>

#include <set>
#include <utility>

namespace gr::cellfree {
namespace {

//! All blocks that streams join to this one, itself included.
std::set<gr::block*> connected_blocks(gr::block* start)
{
    std::set<gr::block*> found;
    for (std::vector<gr::block*> open{ start }; !open.empty();) {
        gr::block* block = open.back();
        open.pop_back();
        const block_detail_sptr detail = block->detail();
        if (!detail || !found.insert(block).second)
            continue;
        for (int i = 0; i < detail->ninputs(); ++i)
            open.push_back(detail->input(i)->buffer()->link().get());
        for (int i = 0; i < detail->noutputs(); ++i)
            for (size_t r = 0; r < detail->output(i)->nreaders(); ++r)
                open.push_back(detail->output(i)->reader(r)->link().get());
    }
    return found;
}

template <class... Kinds>
bool has_failed(const gr::block* block)
{
    const auto has_error = [](auto* ours) { return ours && !ours->error().empty(); };
    return (has_error(dynamic_cast<const Kinds*>(block)) || ...);
}

//! For a sink that stops. `taken` is how many blocks it has had, unless its input ended.
void pause_consumer(block_consumer& consumer,
                    gr::block* sink,
                    std::optional<uint64_t> taken)
{
    // A block that fails ends its streams just as one that has finished.
    for (const gr::block* block : connected_blocks(sink)) {
        const auto* source = dynamic_cast<const finite_source*>(block);
        if (has_failed<framed_block,
                       external_stream,
                       external_drain,
                       radio_aligner,
                       burst_detector,
                       ap_front_end,
                       user_transmitter>(block))
            consumer.cut_short(block->name() + " has failed");
        else if (taken && source && source->promised_blocks() > *taken)
            consumer.cut_short("the run was stopped before its end");
    }
    consumer.pause();
}

port_list external_ports(const kernel::dimensions& size, bool with_data, bool by_slot)
{
    port_list list{ { ports::received(size) }, 1 };
    if (with_data)
        list.ports.push_back(ports::sent_data(size));
    for (stream_port& port : list.ports)
        port = by_slot ? ports::per_slot(size, port) : port;
    return list;
}

class source_impl final : public external_source, public finite_source
{
public:
    source_impl(const std::string& name,
                const network::sptr& net,
                const port_list& output_ports,
                std::shared_ptr<block_supplier> supplier)
        : external_source(name, net, {}, output_ports),
          d_blocks(output_ports.ports[0].blocks),
          d_supplier(std::move(supplier))
    {
    }

    void finish() override { d_finished = true; }

    uint64_t promised_blocks() const override { return d_supplier->promised_blocks(); }

    bool stop() override
    {
        d_supplier->pause();
        return true;
    }

private:
    std::optional<uint64_t> next_block(bool may_wait) override
    {
        const auto offer = d_finished ? std::nullopt : d_supplier->next(may_wait);
        if (!offer)
            return std::nullopt;
        if (offer->net)
            set_network(offer->net);
        return offer->number;
    }

    bool source_ended() const override { return d_finished || d_supplier->ended(); }

    void process(job& block) override
    {
        d_supplier->fill(block.output(0), block.output(1));
        // A burst that was not found leaves exact zeros, which no antenna's noise does.
        const gr_complex* samples = block.output(0);
        if (current_network().slot() &&
            std::all_of(samples,
                        samples + d_blocks * d_size.tau_c * d_size.antennas(),
                        [](gr_complex sample) { return sample == 0.0f; }))
            record(kernel::event::undetected, d_blocks);
        if (const pmt::pmt_t grant =
                current_network().coding() ? d_supplier->grant() : nullptr)
            for (size_t port = 0; port < block.out.size() && block.out[port]; ++port)
                block.add_tag(port, grant_tag_key(), grant);
    }

    const size_t d_blocks; // In each call
    const std::shared_ptr<block_supplier> d_supplier;
    std::atomic<bool> d_finished{ false };
};

class sink_impl final : public external_sink
{
public:
    sink_impl(const std::string& name,
              const network::sptr& net,
              const port_list& input_ports,
              std::shared_ptr<block_consumer> consumer)
        : external_sink(name, net, input_ports, {}),
          d_port(input_ports.ports[0]),
          d_consumer(std::move(consumer)),
          d_takes_runs(d_consumer->takes_runs())
    {
        if (d_takes_runs)
            take_long_batches();
    }

    bool stop() override
    {
        try {
            pause_consumer(*d_consumer,
                           this,
                           d_ended ? std::nullopt : std::optional(counts().at("blocks")));
        } catch (const std::exception& failure) {
            fail(failure);
        }
        return true;
    }

private:
    void network_changed() override { d_changed = shared_network(); }

    void process_batch(job* jobs, size_t count) override
    {
        if (!d_takes_runs)
            return external_sink::process_batch(jobs, count);
        const network::sptr changed = std::exchange(d_changed, nullptr);
        const auto follows = [this](const job& next, const job& before) {
            return next.number == before.number + d_port.blocks &&
                   next.input<char>(0) ==
                       before.input<char>(0) + d_port.items * d_port.item_bytes;
        };
        for (size_t first = 0, end = 0; first < count;) {
            while (end <= first || (end < count && follows(jobs[end], jobs[end - 1])))
                ++end;
            const size_t taken = d_consumer->take_run(
                jobs[first].number, end - first, changed, jobs[first].input(0));
            if (taken == 0)
                boost::this_thread::interruption_point();
            first += taken;
        }
    }

    void process(job& block) override
    {
        const gr_complex* data = block.in.size() > 1 ? block.input(1) : nullptr;
        const network::sptr changed = std::exchange(d_changed, nullptr);
        for (const pmt::pmt_t& grant : block.read_tags(0, grant_tag_key()))
            d_consumer->take_grant(grant);
        while (!d_consumer->take(block.number, changed, block.input(0), data))
            boost::this_thread::interruption_point();
    }

    void end_call() override
    {
        // With a further block at hand, the next call follows at once.
        if (d_takes_runs &&
            size_t(input_state(*detail()->input(0), 0).available) > d_port.items)
            return;
        while (!d_consumer->flush())
            boost::this_thread::interruption_point();
    }

    void input_ended() override
    {
        while (!d_consumer->finish())
            boost::this_thread::interruption_point();
        d_ended = true;
    }

    const stream_port d_port;
    const std::shared_ptr<block_consumer> d_consumer;
    const bool d_takes_runs;
    network::sptr d_changed;
    bool d_ended = false;
};

class stream_impl final : public external_stream, public finite_source
{
public:
    stream_impl(const std::string& name, size_t width, reader read)
        : external_stream(name,
                          io_signature::make(0, 0, 0),
                          io_signature::make(1, 1, width * sizeof(gr_complex))),
          d_read(std::move(read))
    {
        const size_t item_bytes = width * sizeof(gr_complex);
        set_min_output_buffer(0,
                              ports::whole_pages((1 << 20) / item_bytes + 1, item_bytes));
    }

    std::string error() const override { return d_error.text(); }

    void finish() override { d_finished = true; }

    // It has an end, but no blocks to count.
    uint64_t promised_blocks() const override { return UINT64_MAX; }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        try {
            if (const size_t count =
                    d_finished ? 0 : d_read(static_cast<gr_complex*>(out[0]), room))
                return count;
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
        }
        return WORK_DONE;
    }

private:
    const reader d_read;
    std::atomic<bool> d_finished{ false };
    kept_error d_error;
};

class drain_impl final : public external_drain
{
public:
    drain_impl(const std::string& name,
               size_t antennas,
               std::shared_ptr<block_consumer> consumer)
        : external_drain(name,
                         io_signature::make(antennas, antennas, sizeof(gr_complex)),
                         io_signature::make(0, 0, 0)),
          d_antennas(antennas),
          d_consumer(std::move(consumer))
    {
    }

    std::string error() const override { return d_error.text(); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        constexpr size_t samples_at_once = 1 << 18;
        for (int t = 0; t < count; ++t)
            for (const void* antenna : in)
                d_samples.push_back(static_cast<const gr_complex*>(antenna)[t]);
        if (d_samples.size() >= samples_at_once)
            attempt([this] { hand_over(); });
        return error().empty() ? count : WORK_DONE;
    }

    bool stop() override
    {
        bool has_ended = false;
        for (size_t port = 0; port < d_antennas; ++port)
            has_ended |= detail()->input(port)->done();
        attempt([this] { hand_over(); });
        attempt([&] {
            pause_consumer(
                *d_consumer, this, has_ended ? std::nullopt : std::optional(0));
        });
        return true;
    }

private:
    template <class Step>
    void attempt(const Step& step)
    {
        try {
            step();
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
        }
    }

    void hand_over()
    {
        if (!d_samples.empty() && error().empty())
            d_consumer->take_samples(d_samples.data(), d_samples.size() / d_antennas);
        d_samples.clear();
    }

    const size_t d_antennas;
    const std::shared_ptr<block_consumer> d_consumer;
    std::vector<gr_complex> d_samples; // [sample, antenna]
    kept_error d_error;
};

} // namespace

external_source::sptr external_source::make(const std::string& name,
                                            network::sptr net,
                                            std::shared_ptr<block_supplier> supplier,
                                            bool by_slot)
{
    return gnuradio::make_block_sptr<source_impl>(
        name,
        net,
        external_ports(ports::size_of(net), true, by_slot),
        std::move(supplier));
}

external_sink::sptr external_sink::make(const std::string& name,
                                        network::sptr net,
                                        std::shared_ptr<block_consumer> consumer,
                                        bool with_data,
                                        bool by_slot)
{
    const port_list inputs = external_ports(ports::size_of(net), with_data, by_slot);
    return gnuradio::make_block_sptr<sink_impl>(name, net, inputs, std::move(consumer));
}

external_stream::sptr
external_stream::make(const std::string& name, size_t width, reader read)
{
    return gnuradio::make_block_sptr<stream_impl>(name, width, std::move(read));
}

external_drain::sptr external_drain::make(const std::string& name,
                                          size_t antennas,
                                          std::shared_ptr<block_consumer> consumer)
{
    return gnuradio::make_block_sptr<drain_impl>(name, antennas, std::move(consumer));
}

} // namespace gr::cellfree
