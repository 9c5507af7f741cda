// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/coding/grant.h>

namespace gr::cellfree::kernel {

//! What became of one user's transport block in one slot.
struct delivery {
    bool ok = false;
    //! The payload that has passed its CRC for the first time, without any padding.
    uint64_t bits = 0;
    uint64_t passes = 0; //!< In which its decoder worked
    //! The mean square distance of its symbols from the decoded ones, if that was
    //! measured.
    std::optional<double> error_power = {};
};

//! Means over the slots that count.
struct goodput_figures {
    uint64_t slots = 0;
    uint64_t warm_up_slots = 0; //!< How many were left out before them
    uint64_t transport_blocks = 0, block_errors = 0; //!< Of first transmissions
    uint64_t lost_blocks =
        0;              //!< Those that had still not passed at their last transmission
    double goodput = 0; //!< bit/s/Hz, over all symbol times and summed over the users
    double bler = 0;    //!< block_errors / transport_blocks
    double passes = 0;  //!< Per slot: the most that any user took
    std::vector<double> user_goodput, user_bler, user_mcs;
    //! Against the decoded symbols, as a mean in dB over the transport blocks that
    //! passed.
    std::vector<std::optional<double>> user_evm;
};

//! Counts the payload that passes its CRC, slot by slot and in constant memory.
class CELLFREE_API goodput_meter
{
public:
    //! It leaves out the slots before `warm_up_slots`, once there is a later one.
    goodput_meter(const dimensions& size, uint64_t warm_up_slots);

    //! `results` has one entry per user. Skipped slots count as failed.
    void add(const grant& given, const std::vector<delivery>& results);

    goodput_figures average() const;
    goodput_figures latest() const { return figures_of(d_latest); }
    void reset();

private:
    struct user_sums {
        uint64_t bits = 0, blocks = 0, errors = 0, lost = 0, mcs = 0, measured = 0;
        double log_error = 0;
    };
    struct sums {
        uint64_t slots = 0, skipped = 0, passes = 0;
        std::vector<user_sums> users;
    };

    sums& period_of(uint64_t slot)
    {
        return slot < d_warm_up_slots ? d_early : d_settled;
    }
    goodput_figures figures_of(const sums& total) const;

    const dimensions d_size;
    const uint64_t d_warm_up_slots;
    sums d_early, d_settled, d_latest;
    std::optional<uint64_t> d_next_slot;
};

} // namespace gr::cellfree::kernel
