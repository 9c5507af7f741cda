// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cellfree/model/events.h>
#include <gnuradio/cellfree/model/option_map.h>
#include <gnuradio/cellfree/math/workers.h>
#include <gnuradio/cellfree/network_tag.h>

#include <atomic>
#include <list>
#include <map>
#include <mutex>
#include <optional>
#include <set>

namespace gr::cellfree {

//! What one port carries per job: a coherence block, or for some blocks a slot of them.
struct stream_port {
    size_t item_bytes;
    size_t items;
    //! The symbol time of the first item; none if the items are not symbol times.
    std::optional<size_t> first_symbol;
    size_t blocks = 1; //!< The coherence blocks that these items stand for
    size_t parts = 1;  //!< How many numbered pieces they come in: `blocks`, or 1
    //! Time samples, whose users or antennas a stock block may have delayed with their
    //! tags.
    bool may_repeat_tags = false;
    const char* name = "items"; //!< What it carries, for messages
};

struct port_list {
    std::vector<stream_port> ports;
    size_t required; //!< The rest are optional
};

class block_reader;
class kept_error;
struct input_block;

//! One coherence block, or one slot, on its way through a framed_block.
class CELLFREE_API job
{
public:
    uint64_t number = 0; //!< Of its first coherence block
    size_t worker = 0;   //!< Below threads(); no two jobs have the same one at once
    //! One pointer per declared port; null if it is not connected.
    std::vector<const void*> in;
    std::vector<void*> out;

    template <class T = gr_complex>
    const T* input(size_t port) const
    {
        return static_cast<const T*>(in[port]);
    }
    template <class T = gr_complex>
    T* output(size_t port) const
    {
        return static_cast<T*>(out[port]);
    }

    //! The value of a tag on an input, which then goes no further; or null.
    pmt::pmt_t take_tag(size_t port, const pmt::pmt_t& key);
    //! The values of all tags with this key on an input. They go on to the outputs.
    std::vector<pmt::pmt_t> read_tags(size_t port, const pmt::pmt_t& key) const;
    void drop_tags(const pmt::pmt_t& key);
    //! Puts out only so many of a port's items. For a block with one thread.
    void shorten(size_t port, size_t items) { d_items[port] = items; }
    //! Tags the first item on an output, or that of a later one of the port's parts.
    void
    add_tag(size_t port, const pmt::pmt_t& key, const pmt::pmt_t& value, size_t part = 0);

private:
    friend class framed_block;
    struct added_tag {
        size_t port, part;
        pmt::pmt_t key, value;
    };
    std::vector<input_block*> d_sources; // [input]; null if it is not read
    std::vector<size_t> d_items;         // [output]
    std::vector<added_tag> d_added_tags;
};

/*!
 * A block that works on whole coherence blocks, however the scheduler cuts its streams.
 *
 * It pairs its inputs by block number, numbers its outputs, moves other tags with their
 * symbol, switches networks between blocks, and ends the flowgraph if process() throws.
 */
class CELLFREE_API framed_block : public gr::block
{
public:
    ~framed_block() override;

    //! Switches at the next coherence block or slot, and tells the blocks downstream by
    //! tag.
    void set_network(network::sptr net);

    //! Coherence blocks processed ("blocks"), each kernel::event, and its own counts.
    virtual std::map<std::string, uint64_t> counts() const;

    //! Why this block ended the flowgraph; empty if it did not.
    std::string error() const;

    //! What it found doubtful about its wiring when it started; empty if nothing.
    std::string wiring_notice() const;

    /*!
     * From the next start on, treats this optional input as not connected. GNU Radio
     * allows no gap among the inputs, so connect a null source to it.
     */
    void skip_input(size_t port);

    //! How many coherence blocks it works on at once.
    virtual size_t threads() const { return d_workers.size(); }

    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    framed_block(const std::string& name,
                 network::sptr net,
                 const port_list& input_ports,
                 const port_list& output_ports,
                 int64_t threads = 1);

    //! With several threads, the jobs of a batch run at the same time.
    virtual void process(job& block) = 0;
    //! Calls process() for these jobs, for a block that has work before or after them.
    virtual void process_batch(job* jobs, size_t count);
    //! For the constructor of a block that gains from long batches even on one thread.
    void take_long_batches();
    //! Called before each batch of jobs: the moment for new settings to apply.
    virtual void begin_batch() {}
    //! Called when it has done some blocks, and hands back to the scheduler.
    virtual void end_call() {}
    //! Called between blocks, once current_network() has changed.
    virtual void network_changed() {}
    /*!
     * For a source: claims the number of its next block, or has none for now. It may take
     * a moment over that if `may_wait`: no finished block is waiting to be handed on.
     */
    virtual std::optional<uint64_t> next_block(bool /* may_wait */)
    {
        return std::nullopt;
    }
    //! For a source that has no next block: whether that is for good.
    virtual bool source_ended() const { return true; }
    virtual void input_ended() {}

    const network& current_network() const { return *d_network; }
    const network::sptr& shared_network() const { return d_network; }
    //! Adds the "control" port. What `configure` throws is logged and counted.
    void accept_control(std::function<void(const kernel::option_map&)> configure);
    //! Adds the "network" port, which takes what network_to_pmt() gives.
    void accept_networks();
    //! Adds a message port. What `handle` throws is logged and counted.
    void accept_messages(const std::string& port,
                         std::function<void(const pmt::pmt_t&)> handle);
    //! Counts an event and logs its first occurrence.
    void record(kernel::event what, uint64_t times = 1);

    //! An entry of counts() that only this kind of block has.
    struct own_count {
        const char* name;
        std::atomic<uint64_t> times{ 0 };
    };
    //! For the constructor.
    own_count& add_count(const char* name);
    //! Counts something that went wrong, and logs `notice` the first time.
    void record(own_count& what, const std::string& notice, uint64_t times = 1);

    //! Logs why the flowgraph ends, and keeps that for error().
    void fail(const std::exception& failure);

    const kernel::dimensions d_size;

private:
    void size_output_buffers();
    void open_readers();
    void check_wiring();
    bool readers_count_blocks(size_t output) const;
    std::string doubt_about(size_t input) const;
    std::string input_label(size_t input) const;
    size_t room_for_blocks();
    void open_inputs(const gr_vector_int& available,
                     const gr_vector_const_void_star& items);
    void close_inputs();
    bool pair_inputs(bool may_wait = false);
    size_t run_batch(size_t room);
    void take_block(job& block, size_t position);
    uint64_t number_in_front();
    pmt::pmt_t network_tag_in_front();
    bool network_changes_in_front();
    pmt::pmt_t switch_network();
    void write_tags(job& block, const pmt::pmt_t& new_network);
    bool input_is_over();

    const std::vector<stream_port> d_input_ports;
    const std::vector<stream_port> d_output_ports;
    const size_t d_job_blocks;
    const network::sptr d_first_network;
    network::sptr d_network;
    // Followed until a tag brings a network: from then on, a block upstream does that.
    kernel::timeline d_future;
    uint64_t d_epoch = 0;
    std::set<size_t> d_skipped_inputs;
    std::vector<block_reader> d_readers; // One for each input that is read
    bool d_is_miswired = false;
    //! [output]: whether a block that follows the last needs no tag, and that number.
    std::vector<std::pair<bool, std::optional<uint64_t>>> d_counted;
    kernel::workers d_workers;
    std::vector<job> d_jobs;
    gr_vector_void_star d_free_items; // [output]: where this call's next batch goes
    size_t d_batch_blocks, d_least_batch;
    std::optional<uint64_t> d_next_number;
    std::optional<uint64_t> d_source_block;
    bool d_announce_network = false;

    std::atomic<uint64_t> d_blocks{ 0 };
    std::array<std::atomic<uint64_t>, kernel::event_texts.size()> d_events{};
    std::list<own_count> d_own_counts;

    // Never held while a kernel runs, so setters and getters do not wait for one.
    mutable std::mutex d_handover;
    network::sptr d_pending_network;
    std::string d_wiring_notice;
    const std::unique_ptr<kept_error> d_error;
};

} // namespace gr::cellfree
