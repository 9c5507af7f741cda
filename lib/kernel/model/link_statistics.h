// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a receiver may know of the links: their means and covariances, for 1 mW.

#include "kernel/math/small_matrix.h"
#include <gnuradio/cellfree/model/network.h>

namespace gr::cellfree::kernel {

//! One link's gain, split into its two parts.
struct link_power {
    link_power(const network& net, size_t ap, size_t user);
    double scattered, direct = 0;
};

//! The correlation of a link's scattered part.
void scattering(const network& net, size_t ap, size_t user, small_matrix& correlation);

//! True if there is a line of sight and its phase stays, so that a link's mean is not 0.
bool has_mean(const network& net);
//! [user, antenna], with the square root of each power; empty without has_mean().
std::vector<cdouble> link_means(const network& net);
void link_covariance(const network& net,
                     size_t ap,
                     size_t user,
                     small_matrix& covariance);

/*!
 * The MMSE estimator of each link: g = mean + gain (r - its mean), with r the samples
 * despread by the user's pilot. Calls visit(ap, user, gain, error covariance); both
 * include the user's power.
 */
using link_visitor =
    std::function<void(size_t, size_t, const small_matrix&, const small_matrix&)>;
void for_each_estimator(const network& net, const link_visitor& visit);

//! The users of each pilot in use.
std::vector<std::vector<size_t>> users_by_pilot(const network& net);

} // namespace gr::cellfree::kernel
