// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_state.h"
#include <gnuradio/cellfree/model/network.h>

namespace gr::cellfree::kernel {

/*!
 * The user's own steps of a receiver; any may be empty. Each is given
 * network::as_known(), and only usable blocks. A list has a pointer for each block of a
 * batch.
 */
struct plugins {
    using inputs = std::vector<const cfloat*>;

    //! Frames [tau_c, antenna] to states [block, user + N, antenna].
    std::function<void(const network&, const inputs& frames, cfloat* states)> estimate;
    //! One state [user + N, antenna] to [user, ap].
    std::function<void(const network&, const cfloat* state, uint8_t* selected)> select;
    //! Data samples [tau_c - tau_p, antenna] and their states to symbols and variances,
    //! both [block, tau_c - tau_p, user].
    std::function<void(const network&,
                       const inputs& samples,
                       const inputs& states,
                       cfloat* symbols,
                       float* variance)>
        detect;
};

} // namespace gr::cellfree::kernel
