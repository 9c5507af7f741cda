// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/framed_block.h>

#include "block_reader.h"
#include "buffer_sizes.h"
#include "input_state.h"
#include "kept_error.h"
#include "ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/prefs.h>

#include <sched.h>
#include <chrono>
#include <utility>

namespace gr::cellfree {
namespace {

using kernel::event;
using namespace std::chrono_literals;

//! Neighbours, messages and stop() all wait for a call to work() to return.
constexpr std::chrono::milliseconds longest_call{ 10 };

io_signature::sptr signature(const port_list& list)
{
    if (list.ports.empty())
        return io_signature::make(0, 0, 0);
    std::vector<int> sizes;
    for (const auto& port : list.ports)
        sizes.push_back(port.item_bytes);
    return io_signature::makev(list.required, list.ports.size(), sizes);
}

/*!
 * Every call to work wakes both neighbours, mostly to find nothing to do. Under the batch
 * policy they wait for the core instead of interrupting a kernel. Other policies stay.
 */
void stop_preempting_neighbours()
{
#ifdef SCHED_BATCH
    const sched_param no_priority{};
    if (prefs::singleton()->get_bool("cellfree", "batch_scheduling", true) &&
        sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &no_priority);
#endif
}

} // namespace

framed_block::framed_block(const std::string& name,
                           network::sptr net,
                           const port_list& input_ports,
                           const port_list& output_ports,
                           int64_t threads)
    : gr::block(name, signature(input_ports), signature(output_ports)),
      d_size(ports::size_of(net)),
      d_input_ports(input_ports.ports),
      d_output_ports(output_ports.ports),
      d_job_blocks(
          (d_input_ports.empty() ? d_output_ports : d_input_ports).front().blocks),
      d_first_network(net),
      d_network(std::move(net)),
      d_future(d_network->future()),
      d_workers(threads),
      d_jobs(largest_batch(input_ports, threads)),
      d_batch_blocks(threads),
      d_least_batch(std::min<size_t>(2 * threads, d_jobs.size())),
      d_error(std::make_unique<kept_error>())
{
    d_size.require_memory_for(threads);
    set_tag_propagation_policy(TPP_CUSTOM);
    // Unlike an output multiple, this neither rounds a small max_noutput_items down to
    // nothing nor makes the scheduler drop a last partial block unseen.
    set_min_noutput_items(most_items(d_output_ports));
    // The rate only tells upstream how large to make its buffer. A block that may be a
    // sink keeps 1, or the scheduler would not call it for less than a whole block.
    if (output_ports.required > 0)
        set_relative_rate(1, items_to_ask_for(input_ports, d_jobs.size()));
    size_output_buffers();
}

framed_block::~framed_block() = default;

void framed_block::take_long_batches()
{
    const port_list inputs{ d_input_ports, 0 };
    d_jobs.resize(d_batch_blocks = d_least_batch = long_batch(inputs));
    if (!d_output_ports.empty())
        set_relative_rate(1, items_to_ask_for(inputs, d_jobs.size()));
    size_output_buffers();
}

void framed_block::size_output_buffers()
{
    const size_t gate = min_noutput_items();
    for (size_t i = 0; i < d_output_ports.size(); ++i) {
        const stream_port& port = d_output_ports[i];
        expand_minmax_buffer(i);
        // Work needs `gate` free items on every port, in at most half of the buffer.
        size_t items = 2 * gate + 2;
        if (max_output_buffer(i) > 0) {
            // GNU Radio would meet a maximum by going below what a block needs.
            items = std::max<size_t>(items, max_output_buffer(i));
            set_max_output_buffer(i, -1);
        } else {
            const size_t spare = std::max(spare_blocks(port), 2 * d_jobs.size() - 1);
            items = std::max(items,
                             (d_size.blocks_per_slot / port.blocks + spare) * port.items +
                                 gate);
            items = std::max<long>(items, min_output_buffer(i));
        }
        set_min_output_buffer(i, ports::whole_pages(items, port.item_bytes));
    }
}

bool framed_block::check_topology(int, int)
{
    size_output_buffers(); // Again, since GRC's buffer fields overwrite the sizes.
    return true;
}

bool framed_block::start()
{
    stop_preempting_neighbours(); // GNU Radio calls this on the block's own thread.
    open_readers();
    check_wiring();
    d_counted.clear();
    for (int output = 0; output < detail()->noutputs(); ++output)
        d_counted.emplace_back(readers_count_blocks(output), std::nullopt);
    // Starting again empties the buffers, and with them any network tag under way.
    d_announce_network = d_network != d_first_network;
    for (job& block : d_jobs) {
        block.in.assign(d_input_ports.size(), nullptr);
        block.out.assign(d_output_ports.size(), nullptr);
        block.d_sources.assign(detail()->ninputs(), nullptr);
        block.d_items.resize(d_output_ports.size());
    }
    return true;
}

// A reader stays while its input does, since it may hold a part of a block.
void framed_block::open_readers()
{
    std::vector<block_reader> earlier = std::exchange(d_readers, {});
    std::lock_guard lock(d_handover);
    for (size_t i = 0; i < size_t(detail()->ninputs()); ++i) {
        if (d_skipped_inputs.count(i))
            continue;
        const auto kept = std::find_if(earlier.begin(), earlier.end(), [i](auto& reader) {
            return reader.input() == i;
        });
        if (kept != earlier.end())
            d_readers.push_back(std::move(*kept));
        else
            d_readers.emplace_back(
                i, d_input_ports[i], [this, i](auto& tags, uint64_t start, uint64_t end) {
                    get_tags_in_range(tags, i, start, end);
                });
        if (nitems_read(i) == 0)
            d_readers.back().restart();
    }
}

std::map<std::string, uint64_t> framed_block::counts() const
{
    std::map<std::string, uint64_t> result{ { "blocks", d_blocks } };
    for (size_t i = 0; i < d_events.size(); ++i)
        result[kernel::event_texts[i].name] = d_events[i];
    for (const own_count& own : d_own_counts)
        result[own.name] = own.times;
    return result;
}

framed_block::own_count& framed_block::add_count(const char* name)
{
    d_own_counts.emplace_back().name = name;
    return d_own_counts.back();
}

void framed_block::record(own_count& what, const std::string& notice, uint64_t times)
{
    if (times > 0 && what.times.fetch_add(times) == 0)
        d_logger->warn("{:s}; {:s} counts these", notice, what.name);
}

std::string framed_block::error() const { return d_error->text(); }

void framed_block::fail(const std::exception& failure)
{
    d_error->keep(*d_logger, failure);
}

void framed_block::record(event what, uint64_t times)
{
    if (times > 0 && d_events[size_t(what)].fetch_add(times) == 0)
        d_logger->warn("{:s}", kernel::event_texts[size_t(what)].notice);
}

// The scheduler can wait for all inputs but not for any one of them, so this looks for
// itself: it asks for nothing if there is work, and for one item too many if not.
void framed_block::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), 0);
    std::optional<std::pair<size_t, int>> wait;
    for (const block_reader& reader : d_readers) {
        const size_t i = reader.input();
        const input_state input(*detail()->input(i), reader.position());
        if (reader.has_block()) {
            if (input.has_unread && input.crowded && reader.can_read_ahead())
                return;
        } else if (input.has_unread || input.done) {
            return;
        } else {
            wait = { i, input.available + 1 };
        }
    }
    if (wait)
        required[wait->first] = wait->second;
}

// noutput_items is the least over all ports, whatever their rates, and would allow one
// block per call. Every call wakes the neighbours, so fewer and longer ones are cheaper.
size_t framed_block::room_for_blocks()
{
    size_t room = SIZE_MAX;
    for (int i = 0; i < detail()->noutputs(); ++i) {
        buffer& output = *detail()->output(i);
        gr::thread::scoped_lock guard(*output.mutex());
        const size_t items =
            std::min<size_t>(output.space_available(), output.bufsize() / 2);
        room = std::min(room, items / d_output_ports[i].items);
    }
    return room;
}

int framed_block::general_work(int,
                               gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    if (d_is_miswired)
        return WORK_DONE;
    // An exception that left here would be logged, and the flowgraph would hang.
    try {
        const size_t room = room_for_blocks();
        open_inputs(ninput_items, input_items);
        d_free_items = output_items;
        size_t made = 0;
        const auto start = std::chrono::steady_clock::now();
        auto now = start;
        while (made < room && now - start < longest_call && pair_inputs(made == 0)) {
            const size_t count = run_batch(room - made);
            made += count;
            const auto before = std::exchange(now, std::chrono::steady_clock::now());
            const size_t in_time = longest_call * count / (now - before + 1ns);
            const size_t at_once = d_workers.size();
            d_batch_blocks =
                std::clamp(in_time / at_once * at_once, d_least_batch, d_jobs.size());
        }
        close_inputs();
        if (made > 0)
            end_call();
        if (made > 0 || !input_is_over())
            return WORK_CALLED_PRODUCE;

        record(event::partial,
               std::any_of(d_readers.begin(), d_readers.end(), [](const auto& reader) {
                   return reader.has_fragment() && !reader.has_block();
               }));
        input_ended();
    } catch (const std::exception& failure) {
        fail(failure);
    }
    return WORK_DONE;
}

void framed_block::open_inputs(const gr_vector_int& available,
                               const gr_vector_const_void_star& items)
{
    for (block_reader& reader : d_readers) {
        const size_t i = reader.input();
        reader.open(items[i], nitems_read(i), available[i]);
    }
}

void framed_block::close_inputs()
{
    const bool waiting =
        std::any_of(d_readers.begin(), d_readers.end(), [](auto& reader) {
            return !reader.sees_whole_block() && !reader.front();
        });
    for (block_reader& reader : d_readers) {
        const size_t i = reader.input();
        // A full buffer here could block the very source that the other input waits for.
        if (waiting && input_state(*detail()->input(i), reader.position()).crowded)
            reader.read_ahead();
        const uint64_t dropped = reader.take_dropped_fragments();
        if (dropped > 0 && d_events[size_t(event::partial)] == 0)
            d_logger->warn("{:s} takes {:d} items at a time, but a block tag came sooner",
                           input_label(i),
                           d_input_ports[i].items);
        record(event::partial, dropped);
        consume(i, reader.close());
    }
}

// Skips blocks until all inputs show the same number; false if one runs dry first.
bool framed_block::pair_inputs(bool may_wait)
{
    if (d_readers.empty())
        return (d_source_block = next_block(may_wait)).has_value();
    for (;;) {
        uint64_t oldest = UINT64_MAX, newest = 0;
        bool complete = true;
        for (auto& reader : d_readers) {
            if (const input_block* block = reader.front()) {
                oldest = std::min(oldest, block->number);
                newest = std::max(newest, block->number);
            } else {
                complete = false;
            }
        }
        if (!complete)
            return false;
        if (!d_next_number)
            d_next_number = oldest;
        if (oldest == newest)
            return true;
        for (auto& reader : d_readers)
            if (reader.front()->number < newest)
                reader.skip();
    }
}

// Runs the paired blocks in front and those behind them, up to a change of network.
size_t framed_block::run_batch(size_t room)
{
    const pmt::pmt_t new_network = switch_network();
    begin_batch();
    size_t count = 0;
    do {
        take_block(d_jobs[count], count);
    } while (++count < d_batch_blocks && count < room && pair_inputs() &&
             !network_changes_in_front());

    process_batch(d_jobs.data(), count);

    for (size_t index = 0; index < count; ++index) {
        write_tags(d_jobs[index], index == 0 ? new_network : nullptr);
        for (size_t i = 0; i < d_free_items.size(); ++i) {
            const size_t items = d_jobs[index].d_items[i];
            produce(i, items);
            d_free_items[i] = static_cast<char*>(d_free_items[i]) +
                              items * d_output_ports[i].item_bytes;
        }
    }
    for (auto& reader : d_readers)
        reader.release();
    d_blocks += count * d_job_blocks;
    return count;
}

void framed_block::process_batch(job* jobs, size_t count)
{
    d_workers.run(count, [=](size_t index, size_t worker) {
        jobs[index].worker = worker;
        process(jobs[index]);
    });
}

uint64_t framed_block::number_in_front()
{
    return d_readers.empty() ? *d_source_block : d_readers[0].front()->number;
}

void framed_block::take_block(job& block, size_t position)
{
    block.number = number_in_front();
    const uint64_t expected = d_next_number.value_or(block.number);
    record(event::missing, block.number > expected ? block.number - expected : 0);
    d_next_number = block.number + d_job_blocks;

    for (block_reader& reader : d_readers) {
        const size_t i = reader.input();
        block.d_sources[i] = &reader.take();
        block.in[i] = block.d_sources[i]->items();
    }
    for (size_t i = 0; i < d_free_items.size(); ++i) {
        block.d_items[i] = d_output_ports[i].items;
        block.out[i] = static_cast<char*>(d_free_items[i]) +
                       position * d_output_ports[i].items * d_output_ports[i].item_bytes;
    }
    block.d_added_tags.clear();
}

bool framed_block::input_is_over()
{
    for (const block_reader& reader : d_readers) {
        const input_state input(*detail()->input(reader.input()), reader.position());
        if (!reader.has_block() && input.done && !input.has_unread)
            return true;
    }
    return d_readers.empty() && source_ended();
}

} // namespace gr::cellfree
