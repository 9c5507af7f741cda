// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Distributed reception, for analysis. The receivers themselves are in receiver_types().

#include <gnuradio/cellfree/kernel/combiner.h>

namespace gr::cellfree::kernel {

//! A distributed receiver's statistics over some blocks, and the bound that they give.
class CELLFREE_API distributed_analysis
{
public:
    //! Throws std::invalid_argument unless the receiver is distributed.
    distributed_analysis(const network::sptr& net,
                         const receiver_type& type,
                         const combiner_settings& settings);
    ~distributed_analysis();

    /*!
     * Takes in a block's estimated and true channel states, and writes the APs' local
     * combiners [user, antenna]. Throws std::invalid_argument for an unusable state.
     */
    void add(const cfloat* state, const cfloat* truth, cdouble* local);
    //! [user]: the SINR of a CPU that knows only these statistics.
    std::vector<double> sinr();

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::cellfree::kernel
