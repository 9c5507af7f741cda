// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <mutex>

namespace gr::cellfree {

/*!
 * The blocks that are connected to a block's message inputs, and which of them have
 * ended.
 *
 * GNU Radio records a connection only at its sender, and the "done" message of a block
 * that ends does not say whose it is. It is posted on that block's own thread, which
 * does.
 */
class message_senders
{
public:
    struct tally {
        size_t connected = 0, ended = 0;

        bool all_ended() const { return connected > 0 && ended == connected; }
    };

    //! For the block's constructor. It gives the block an alias.
    explicit message_senders(gr::block& receiver);

    //! For start(), by when the flowgraph has made its connections.
    void find();
    //! For a "done" message as it is posted. False unless it comes from one of them.
    bool note_end();
    //! Whether this thread is that of a block connected to the port.
    bool is_calling(const std::string& port) const;
    //! Of the connections to all ports whose names begin like this.
    tally of(const std::string& prefix) const;
    /*!
     * Ends the blocks, such as a Message Strobe, that only make messages for this one.
     * Nothing else would, so they would keep the flowgraph from ending. For its own
     * thread.
     */
    void end_generators() const;

private:
    struct connection {
        std::string port;
        std::weak_ptr<block_detail> sender;
        bool has_ended = false;

        bool is_calling() const;
    };

    using run_id = std::weak_ptr<block_detail>; // A block gets a new one for each run.

    const gr::block& d_receiver;
    run_id d_run;
    std::vector<run_id> d_left_over; // Senders that belong to an earlier flowgraph
    mutable std::mutex d_lock;
    std::vector<connection> d_connections;
    std::vector<std::weak_ptr<basic_block>> d_generators;
};

} // namespace gr::cellfree
