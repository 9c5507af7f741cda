// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network.h>
#include <gnuradio/cellfree/model/option_map.h>

namespace gr::cellfree::kernel {

//! What turns a receiver's weights into a precoder's. It follows from statistics alone.
struct power_plan {
    //! [user, ap]: times these, the weights of the receiver's formula are in sqrt(mW).
    std::vector<float> scales;
    std::vector<double> limit_mw; //!< [ap]; infinite for none
    bool holds_in_each_block;     //!< Otherwise the limits hold on average
    //! [user]: what the users are told: their mean gain, and the SINR that it implies.
    std::vector<cfloat> mean_gain;
    std::vector<float> sinr;
};

//! From a network and the combiner's settings. It is called whenever either changes.
using power_planner = std::function<power_plan(const network&, const option_map&)>;

} // namespace gr::cellfree::kernel
