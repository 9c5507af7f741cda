// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ap_front_end.h"

#include <deque>

namespace gr::cellfree::kernel {

/*!
 * Runs a front end for each AP, and joins their slots by number. An AP that lacks a slot
 * gives zeros, which the estimators take as its absence.
 */
class CELLFREE_API slot_gatherer
{
public:
    //! All other functions name an AP by its place in `aps`.
    slot_gatherer(const signal_format& signal, const std::vector<size_t>& aps);

    //! False while this AP is so far ahead of the others that its slots fill their room.
    bool has_room(size_t ap) const { return d_aps[ap].queue.size() < d_room; }
    void append(size_t ap, const cfloat* const* antennas, size_t count);
    void skip(size_t ap, int64_t count) { d_aps[ap].front_end->skip(count); }
    //! The others go on without this AP, until it has caught up with them.
    void give_up(size_t ap) { d_aps[ap].is_given_up = true; }

    //! The next slot's number, which goes on rising when the beacon starts again.
    std::optional<uint64_t> upcoming() const;
    //! Whether that slot waits for more samples of this AP.
    bool awaits(size_t ap) const;
    //! Takes that slot as it is, into [block, tau_c, antenna]. Returns the APs that lack
    //! it.
    std::vector<int32_t> take(cfloat* blocks);

    ap_status status(size_t ap) const { return d_aps[ap].front_end->status(); }
    std::optional<double> out_of_range_hz(size_t ap) const
    {
        return d_aps[ap].front_end->out_of_range_hz();
    }

private:
    struct held_slot {
        uint64_t number;
        int64_t start;
        std::vector<cfloat> blocks;
    };
    struct ap_state {
        size_t index; //!< In the network
        std::unique_ptr<ap_front_end> front_end;
        std::deque<held_slot> queue;
        std::optional<uint64_t> newest;
        int64_t place = 0; //!< Where the slot last taken lies in its stream, or should
        bool is_given_up = false;
    };

    uint64_t in_full(uint32_t number, const ap_state& own);
    const ap_state* first_holder() const;

    const size_t d_rows, d_antennas_per_ap, d_antennas;
    const int64_t d_slot_samples, d_slack;
    const size_t d_room;
    std::vector<ap_state> d_aps;
    std::vector<std::vector<cfloat>> d_spare;
    uint64_t d_next = 0, d_era = 0;
};

} // namespace gr::cellfree::kernel
