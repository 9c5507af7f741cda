// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Blocks that frame the received samples for code that reads or writes files and sockets.

#include <gnuradio/cellfree/framed_block.h>
#include <gnuradio/sync_block.h>

namespace gr::cellfree {

//! Whatever throws in these ends the flowgraph. No call should wait longer than a moment.
struct block_supplier {
    struct offer {
        uint64_t number;
        network::sptr net; //!< Null unless it changes with this block
    };
    virtual ~block_supplier() = default;
    virtual std::optional<offer> next(bool may_wait) = 0;
    virtual bool ended() = 0;
    //! Writes the block last offered: [tau_c, antenna], and the sent data unless null.
    virtual void fill(gr_complex* received, gr_complex* data) = 0;
    //! The flowgraph has stopped; this is the last call on its thread.
    virtual void pause() = 0;
    //! The value of a grant tag for the block last offered, or null.
    virtual pmt::pmt_t grant() { return nullptr; }
    //! How many it offers in all, or 0 if that is not known.
    virtual uint64_t promised_blocks() const { return 0; }
};

struct block_consumer {
    virtual ~block_consumer() = default;
    //! `net` is null unless it has changed, and so may `data` be. False: offer it again.
    virtual bool take(uint64_t number,
                      const network::sptr& net,
                      const gr_complex* received,
                      const gr_complex* data) = 0;
    //! No further block is at hand. False: ask again.
    virtual bool flush() = 0;
    //! The input has ended. False: ask again.
    virtual bool finish() = 0;
    //! The flowgraph has stopped, for whatever reason. It may start again.
    virtual void pause() = 0;
    //! If so, it gets take_run() in place of take(), and never the sent data.
    virtual bool takes_runs() const { return false; }
    //! Offers consecutive blocks that lie one after the other. Returns how many it took.
    virtual size_t take_run(uint64_t /*first*/,
                            size_t /*count*/,
                            const network::sptr& /*net*/,
                            const gr_complex* /*received*/)
    {
        return 0;
    }
    //! For an external_drain, in place of take(): so many rows of [sample, antenna].
    virtual void take_samples(const gr_complex*, size_t /*rows*/) {}
    //! The value of a grant tag on the block that take() gets next.
    virtual void take_grant(const pmt::pmt_t&) {}
    //! Just before pause(), if the stream is known not to be whole.
    virtual void cut_short(const std::string& /*cause*/) {}
};

//! Out 0: received samples. Out 1 (optional): the sent data. With `by_slot`, here and in
//! the sink, each call is for a whole slot in place of a block.
class CELLFREE_API external_source : public framed_block
{
public:
    using sptr = std::shared_ptr<external_source>;

    static sptr make(const std::string& name,
                     network::sptr net,
                     std::shared_ptr<block_supplier> supplier,
                     bool by_slot = false);

    //! Ends the stream at the next block boundary, so that the flowgraph drains.
    virtual void finish() = 0;

protected:
    using framed_block::framed_block;
};

//! In 0: received samples. In 1 (optional, if `with_data`): the sent data.
class CELLFREE_API external_sink : public framed_block
{
public:
    using sptr = std::shared_ptr<external_sink>;

    static sptr make(const std::string& name,
                     network::sptr net,
                     std::shared_ptr<block_consumer> consumer,
                     bool with_data,
                     bool by_slot = false);

protected:
    using framed_block::framed_block;
};

//! Vectors that have no coherence blocks, such as those of another's recording.
class CELLFREE_API external_stream : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<external_stream>;
    //! Writes up to so many vectors, and returns how many; 0 ends the stream.
    using reader = std::function<size_t(gr_complex*, size_t)>;

    static sptr make(const std::string& name, size_t width, reader read);

    //! Why this block ended the flowgraph; empty if it did not.
    virtual std::string error() const = 0;
    //! Ends the stream, so that the flowgraph drains.
    virtual void finish() = 0;

protected:
    using sync_block::sync_block;
};

//! Takes a scalar port of time samples for each antenna.
class CELLFREE_API external_drain : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<external_drain>;

    static sptr make(const std::string& name,
                     size_t antennas,
                     std::shared_ptr<block_consumer> consumer);

    //! Why this block ended the flowgraph; empty if it did not.
    virtual std::string error() const = 0;

protected:
    using sync_block::sync_block;
};

} // namespace gr::cellfree
