// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/model/link_moments.h"

namespace gr::cellfree::kernel {

/*!
 * The MMSE estimator of each link: g = mean + gain (r - its mean), with r the samples
 * despread by the user's pilot. Calls visit(ap, link, user, gain, error covariance); both
 * include the user's power.
 */
using link_visitor =
    std::function<void(size_t, size_t, size_t, const small_matrix&, const small_matrix&)>;
void for_each_estimator(const knowledge& known, const link_visitor& visit);

//! The users of each pilot in use.
std::vector<std::vector<size_t>> users_by_pilot(const knowledge& known);

} // namespace gr::cellfree::kernel
