// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "slot_format.h"

#include <deque>

namespace gr::cellfree::kernel {

//! Adaptation has settled after this many slots. Meters leave them out.
constexpr uint64_t warm_up_slots = 25;

/*!
 * Makes the grant of each slot: an MCS per user, and HARQ's retransmissions.
 *
 * The grant of slot s depends on the feedback of the slots up to s - feedback_slots and
 * on nothing else, so it does not matter how early that feedback came.
 */
class CELLFREE_API link_adapter
{
public:
    //! Throws std::invalid_argument for settings that do not suit the network.
    link_adapter(const network& net, const coding_format& coding);

    //! The grant of the next slot. Feedback that is due and has not come counts as lost.
    const grant& next();

    //! Ignores feedback that comes too late or twice. Throws if it is not for this link.
    void update(const slot_feedback& feedback);

    //! The slot whose feedback the next grant needs, unless that has come or is not
    //! needed.
    std::optional<uint64_t> awaited() const;

    uint64_t next_slot() const { return d_next_slot; }

private:
    struct user_state {
        std::optional<double> sinr_db; //!< The mean of what the receiver expects
        double trend_db = 0;           //!< How the last reading has moved that mean
        double offset_db = 0;          //!< What the CRCs have taught beyond that
        double back_off_db = 0;        //!< For a while, after failures in a row
        size_t readings = 0, verdicts = 0;
        bool has_failed = false; //!< At its last verdict
    };
    struct transmission {
        size_t retries = 0;    //!< Of this transport block so far
        size_t version = 0;    //!< How many of those reached the receiver
        bool informed = false; //!< Its MCS followed from feedback
    };
    struct process {
        grant granted;
        std::vector<transmission> sent; // [user]
        std::optional<slot_feedback> feedback;
    };
    struct step {
        int64_t mcs;
        double needed_db;
    };

    void learn(const process& ended);
    void judge(user_state& user, bool ok, double effort) const;
    bool is_unusually_damaged(const slot_feedback& feedback);
    int64_t choose_mcs(size_t user) const;

    const slot_format d_slot;
    const coding_format d_coding;
    std::vector<step> d_ladder; // The schemes that fit, by rising payload
    std::vector<user_state> d_users;
    std::vector<process> d_processes;
    std::deque<int64_t> d_recent_damage;
    uint64_t d_next_slot = 0;
};

//! That of slot 0, for a link whose grants are all alike. Throws for any other, naming
//! `who`.
CELLFREE_API grant fixed_grant(const network& net, const std::string& who);

} // namespace gr::cellfree::kernel
