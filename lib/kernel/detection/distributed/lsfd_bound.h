// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/receivers.h"

namespace gr::cellfree::kernel {

//! A distributed receiver's statistics over some blocks, and the bound that they give.
class CELLFREE_API lsfd_bound
{
public:
    //! Throws std::invalid_argument unless the receiver is distributed.
    lsfd_bound(const knowledge& known,
               const receiver_entry& receiver,
               const settings& chosen);
    ~lsfd_bound();

    /*!
     * Takes in a block's estimated and true channel, and writes the APs' local combiners
     * [user, antenna]. Throws std::invalid_argument for an unusable state.
     */
    void add(const channel_state& state, const channel_state& truth, cdouble* local);
    //! [user]: the SINR of a CPU that knows only these statistics.
    std::vector<double> sinr();

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::cellfree::kernel
