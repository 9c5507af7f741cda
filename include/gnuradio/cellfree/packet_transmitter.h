// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/coded_source.h>

namespace gr::cellfree {

//! The usual limit of each user's queue.
constexpr uint64_t packet_queue_bytes = 4 << 20;

/*!
 * Sends each user's packets over a coded link, and padding while a user has none.
 *
 * The port "in" takes PDUs of 1 to 65,535 bytes whose metadata has "user". The ports
 * "in0", "in1" and so on take those of one user. The other ports are those of
 * coded_source. It ends after finish(), or once all blocks that send it packets have
 * ended.
 */
class CELLFREE_API packet_transmitter : public framed_block
{
public:
    using sptr = std::shared_ptr<packet_transmitter>;
    //! Gets a function that waits for a moment, and must call it.
    using pause_wrapper = std::function<void(const std::function<void()>&)>;

    /*!
     * `when_full` is "wait", which holds up the sender of a packet, or "drop". The
     * bindings let other Python threads run during such a wait, by means of
     * `around_pauses`.
     */
    static sptr make(network::sptr net,
                     uint64_t queue_bytes = packet_queue_bytes,
                     const std::string& when_full = "wait",
                     double timeout_s = feedback_timeout_s,
                     pause_wrapper around_pauses = {});

    /*!
     * Queues a packet, from any thread. Returns false if it was dropped, as `when_full`
     * allows. Throws std::invalid_argument for a bad packet, and std::runtime_error after
     * finish() or if the queue is full and the flowgraph does not run.
     */
    virtual bool send(const std::vector<uint8_t>& packet, int64_t user) = 0;
    //! Takes no more packets, and ends the stream when those that it has are sent.
    virtual void finish() = 0;
    //! One user's share of the packets in counts().
    virtual std::map<std::string, uint64_t> user_counts(int64_t user) const = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
