// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/network.h>

namespace gr::cellfree::kernel {

//! MMSE channel estimation from pilots that users may share.
class CELLFREE_API estimator
{
public:
    explicit estimator(const network& net);

    /*!
     * received [tau_c, antenna] to state [user + N, antenna] and, unless it is null,
     * error_covariance [user * N, antenna].
     * Returns false for an unusable block, which is treated as if no AP were present.
     */
    bool estimate(const cfloat* received, cfloat* state, cfloat* error_covariance);

private:
    using user_groups = std::vector<std::vector<size_t>>;
    estimator(const network& net, const user_groups& sharing);
    void mark_absent(size_t antenna, cfloat* state, cfloat* error_covariance) const;

    dimensions d_size;
    std::vector<size_t> d_group;  // [user]: its column of d_pilots
    matrix<cdouble> d_pilots;     // [tau_p, pilot in use]
    matrix<double> d_coefficient; // [user, antenna]: from r to the estimate
    std::vector<float> d_error;   // [user, antenna]: c
    std::vector<float> d_noise;   // [antenna]: Z
    matrix<cdouble> d_samples;    // [tau_p, antenna]
    matrix<cdouble> d_despread;   // [pilot in use, antenna]: r
};

} // namespace gr::cellfree::kernel
