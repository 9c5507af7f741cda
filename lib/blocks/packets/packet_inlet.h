// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_queues.h"

namespace gr::cellfree {

//! Takes packets from calls and from PDUs into a block's queues, and names what it drops.
class packet_inlet
{
public:
    packet_inlet(size_t users,
                 uint64_t queue_bytes,
                 const std::string& when_full,
                 packet_transmitter::pause_wrapper around_pauses,
                 gr::logger& log);

    //! As packet_transmitter::send().
    bool send(const kernel::bytes& packet, int64_t user);
    //! On the thread of the PDU's sender. Without an `owner` its metadata names the user.
    void take(const pmt::pmt_t& pdu, std::optional<int64_t> owner, bool may_wait);
    //! For one that was put into a port's queue directly, as by _post().
    void take_late(const pmt::pmt_t& pdu, std::optional<int64_t> owner);

    //! Adds all users' packets to a block's counts.
    void add_counts(std::map<std::string, uint64_t>& counts) const;

    packet_queues queues;

private:
    using result = packet_queues::result;

    template <class Offer>
    void accept(const pmt::pmt_t& pdu, std::optional<int64_t> owner, const Offer& offer);
    std::string why_dropped(result outcome) const;
    void log_once(const std::string& notice);

    const size_t d_users;
    const bool d_waits;
    const uint64_t d_queue_bytes;
    gr::logger& d_log;
    std::atomic<uint64_t> d_refused{ 0 };
    std::mutex d_log_lock;
    std::set<std::string> d_notices;
};

} // namespace gr::cellfree
