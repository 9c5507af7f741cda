// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The blocks for radios that share no clock. Each needs a network with a beacon.

#include <gnuradio/cellfree/packet_transmitter.h>
#include <gnuradio/cellfree/radio_aligner.h>
#include <gnuradio/sync_block.h>

namespace gr::cellfree {

//! How far the RMS of a transmitter's bursts usually is below its peak of 1.
constexpr double usual_backoff_db = 12;
//! The usual limit of a user's queue, which holds 256 of the largest packets.
constexpr uint64_t user_queue_bytes = 17 << 20;

//! Scalar samples for one AP to send: a numbered beacon at the start of each slot.
class CELLFREE_API beacon_source : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beacon_source>;

    //! With `slots` of 0 it runs until it is stopped.
    static sptr
    make(network::sptr net, double backoff_db = usual_backoff_db, uint64_t slots = 0);

protected:
    using sync_block::sync_block;
};

struct user_settings {
    //! Without a beacon it has no input, and slot 0 begins with its first sample.
    bool beacon = true;
    //! Output n goes on the air when input n + latency is heard. None has it measured.
    std::optional<int64_t> latency_samples = 0;
    double backoff_db = usual_backoff_db;
    //! Leaves out the silence between its bursts, and gives each a tx_time.
    bool bursts = false;
    //! Without a beacon, the tx_time of its first sample.
    std::optional<radio_time> start;
    uint64_t queue_bytes = user_queue_bytes;
    std::string when_full = "wait";
};

/*!
 * One user's packets, from the port "in" or from send(), as scalar samples.
 *
 * With a beacon it takes its radio's received samples, and puts out one for each. It is
 * silent, and keeps its packets, while it is not locked.
 */
class CELLFREE_API user_transmitter : public gr::block
{
public:
    using sptr = std::shared_ptr<user_transmitter>;

    static sptr make(network::sptr net,
                     int64_t user,
                     const user_settings& settings = {},
                     packet_transmitter::pause_wrapper around_pauses = {});

    //! As packet_transmitter::send().
    virtual bool send(const std::vector<uint8_t>& packet) = 0;
    //! Takes no more packets, and ends the stream when those that it has are sent.
    virtual void finish() = 0;
    //! Its slots, its locks, and its sent, queued, dropped and refused packets.
    virtual std::map<std::string, uint64_t> counts() const = 0;
    //! A dict of what it hears of the beacon.
    virtual pmt::pmt_t status() const = 0;
    //! Why this block ended the flowgraph; empty if it did not.
    virtual std::string error() const = 0;

protected:
    using block::block;
};

//! How long the other APs wait for one whose samples have stopped coming.
constexpr double stalled_after_s = 0.5;

/*!
 * From one scalar port per antenna of some APs to numbered coherence blocks of all
 * antennas, whose noise is 1. An AP that lacks a slot gives zeros, as do the APs that
 * have no ports. A slot that all lack is left out.
 *
 * The port "status" sends status() ten times a second.
 */
class CELLFREE_API ap_front_end : public gr::block
{
public:
    using sptr = std::shared_ptr<ap_front_end>;

    static sptr make(network::sptr net,
                     const std::vector<size_t>& aps,
                     double timeout_s = stalled_after_s);

    //! "slots", "lost_slots", "absences" of an AP from a slot, "gaps" and "stalls".
    virtual std::map<std::string, uint64_t> counts() const = 0;
    //! A dict whose "aps" has a dict for each of its APs.
    virtual pmt::pmt_t status() const = 0;
    //! Why this block ended the flowgraph; empty if it did not.
    virtual std::string error() const = 0;

protected:
    using block::block;
};

} // namespace gr::cellfree
