// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/external.h>

#include "blocks/framing/finite_source.h"
#include "blocks/framing/kept_error.h"
#include "blocks/framing/ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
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

class source_impl final : public external_source, public finite_source
{
public:
    source_impl(const std::string& name,
                const network::sptr& net,
                const kernel::dimensions& size,
                std::shared_ptr<block_supplier> supplier)
        : external_source(
              name, net, {}, { { ports::received(size), ports::sent_data(size) }, 1 }),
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
        record(kernel::event::undetected,
               current_network().slot() &&
                   std::all_of(samples,
                               samples + d_size.tau_c * d_size.antennas(),
                               [](gr_complex sample) { return sample == 0.0f; }));
        if (const pmt::pmt_t grant =
                current_network().coding() ? d_supplier->grant() : nullptr)
            for (size_t port = 0; port < block.out.size() && block.out[port]; ++port)
                block.add_tag(port, grant_tag_key(), grant);
    }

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
        : external_sink(name, net, input_ports, {}), d_consumer(std::move(consumer))
    {
    }

    bool stop() override
    {
        try {
            // A block that fails ends its streams just as one that has finished.
            for (const gr::block* block : connected_blocks(this))
                if (has_failed<framed_block,
                               external_stream,
                               radio_aligner,
                               burst_detector>(block))
                    d_consumer->cut_short(block->name() + " has failed");
                else if (!d_ended && promises_more(block))
                    d_consumer->cut_short("the run was stopped before its end");
            d_consumer->pause();
        } catch (const std::exception& failure) {
            fail(failure);
        }
        return true;
    }

private:
    bool promises_more(const gr::block* block) const
    {
        const auto* source = dynamic_cast<const finite_source*>(block);
        return source && source->promised_blocks() > counts().at("blocks");
    }

    void network_changed() override { d_changed = shared_network(); }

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
        while (!d_consumer->flush())
            boost::this_thread::interruption_point();
    }

    void input_ended() override
    {
        while (!d_consumer->finish())
            boost::this_thread::interruption_point();
        d_ended = true;
    }

    const std::shared_ptr<block_consumer> d_consumer;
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

    // It has an end, but no blocks to count.
    uint64_t promised_blocks() const override { return UINT64_MAX; }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        try {
            if (const size_t count = d_read(static_cast<gr_complex*>(out[0]), room))
                return count;
        } catch (const std::exception& failure) {
            d_error.keep(*d_logger, failure);
        }
        return WORK_DONE;
    }

private:
    const reader d_read;
    kept_error d_error;
};

} // namespace

external_source::sptr external_source::make(const std::string& name,
                                            network::sptr net,
                                            std::shared_ptr<block_supplier> supplier)
{
    return gnuradio::make_block_sptr<source_impl>(
        name, net, ports::size_of(net), std::move(supplier));
}

external_sink::sptr external_sink::make(const std::string& name,
                                        network::sptr net,
                                        std::shared_ptr<block_consumer> consumer,
                                        bool with_data)
{
    port_list inputs{ { ports::received(ports::size_of(net)) }, 1 };
    if (with_data)
        inputs.ports.push_back(ports::sent_data(net->size()));
    return gnuradio::make_block_sptr<sink_impl>(name, net, inputs, std::move(consumer));
}

external_stream::sptr
external_stream::make(const std::string& name, size_t width, reader read)
{
    return gnuradio::make_block_sptr<stream_impl>(name, width, std::move(read));
}

} // namespace gr::cellfree
