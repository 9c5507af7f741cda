// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/model/noise_covariance.h"
#include <gnuradio/cellfree/model/network_views.h>

#include "user_set.h"

namespace gr::cellfree::kernel {

/*!
 * Who works with whom under the network's clusters, or with all APs serving all users.
 *
 * A partial receiver counts only some users' estimation errors, but a channel state has
 * only their sum, in Z. So each user's part comes from the pilot-only statistics, scaled
 * at each AP to the Z at hand: by 1 for pilot-only estimates, and by 0 for the true
 * channel. The links that links_per_user leaves out always count as noise.
 */
class cooperation
{
public:
    cooperation(const knowledge& known, bool clustered);

    const bool clustered;
    const std::shared_ptr<const link_table> table;
    struct serving {
        size_t ap, column;
    };
    std::vector<std::vector<serving>> aps_of;    //!< [user]
    std::vector<std::vector<size_t>> columns_of; //!< [ap]: of the users that it serves
    //! [user]: those that share an AP with it, and last the user itself.
    std::vector<std::vector<size_t>> neighbours_of;

    //! Replaces the clusters with these [user, link].
    void assign(const uint8_t* serves);
    //! Takes in the Z of a block. Returns whether the noise below has changed.
    bool scale_to(const noise_covariance<double>& z);
    //! I plus the errors at an AP of the users that it serves.
    void served_noise(size_t ap, small_matrix& z) const;
    //! I plus the errors of a user's neighbours, at the index-th of its serving APs.
    void neighbour_noise(size_t user, size_t index, small_matrix& z) const;

private:
    bool serves_all() const { return !clustered && table->is_dense(); }
    void scaled_noise(size_t ap, const cdouble* errors, small_matrix& z) const;

    const std::vector<cfloat> d_errors;                  // [user * N, link and antenna]
    size_t d_entries;                                    // N * N
    std::vector<double> d_floor, d_error_power, d_scale; // [ap]
    std::vector<cdouble> d_served;                       // [ap, N, N]
    std::vector<std::vector<cdouble>> d_neighbours;      // [user][serving AP, N, N]
    bool d_is_new = true;
    small_matrix d_block;
};

} // namespace gr::cellfree::kernel
