// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/cooperation.h"

namespace gr::cellfree::kernel {

/*!
 * Large-scale fading decoding: the CPU adds the APs' local estimates with fixed weights
 * a. With u_i the gains from user i to those estimates of user k, and b = E u_k:
 *
 *     SINR = |a^H b|^2 / a^H (sum over i of E u_i u_i^H + noise - b b^H) a
 *
 * APs fade independently, so only the diagonal of E u_i u_i^H needs more than the means.
 */
class lsfd
{
public:
    //! With `neighbours_only`, the sum over i leaves out users who share no AP with k.
    lsfd(const dimensions& size, const cooperation& links, bool neighbours_only);

    /*!
     * Takes in one block: the local combiners v and the channel g, both [antenna,
     * column]. If g is an estimate, `z` is its Z, and stands for the errors; otherwise it
     * is null.
     */
    void add(const cmatrix<double>& v,
             const cmatrix<double>& g,
             const noise_covariance<double>* z);
    //! [ap, column]: those that maximise the SINR; 0 where an AP does not serve.
    cmatrix<double> best_weights() const;
    double sinr(size_t user, const cmatrix<double>& weights) const;

private:
    //! The part of a link's power that is independent between APs.
    double spread(size_t user, size_t index) const;

    const dimensions d_size;
    const cooperation& d_links;
    size_t d_blocks = 0;
    std::vector<std::vector<size_t>>
        d_counted;                        // [user]: the users in its sum, itself last
    std::vector<cmatrix<double>> d_gains; // [user][serving AP, counted user]: sums of u
    std::vector<std::vector<double>>
        d_powers; // [user][serving AP]: of |u|^2 and the noise
    const bool d_neighbours_only;
};

} // namespace gr::cellfree::kernel
