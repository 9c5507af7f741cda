// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/small_matrix.h"
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

/*!
 * Whether the pilots arrive with about the power that the network's gains imply.
 *
 * It takes the mean over the APs of the received power over the expected one. Fading
 * spreads that mean no more than a mean of one exponential variable per AP, so fewer APs
 * get wider limits. The noise alone sets a second lower limit.
 */
class level_check
{
public:
    //! `mean_samples` [tau_p, antenna] is the part of the pilots' samples that stays.
    level_check(const knowledge& known, view<const cdouble> mean_samples);

    //! `samples` is [tau_p, antenna]. APs that give only zeros are left out.
    bool accepts(view<const cdouble> samples);

private:
    const dimensions d_size;
    std::vector<double> d_expected; // [ap], summed over its antennas and the pilots
    std::vector<double> d_energy;   // [antenna]
};

} // namespace gr::cellfree::kernel
