// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/events.h>
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

constexpr int64_t max_refine = 1000;

struct estimator_output {
    cfloat* state;            //!< [user + N, antenna]
    cfloat* error_covariance; //!< [user * N, antenna], or null
    float* mixing;            //!< [user], for combiner_input; 0 without refinement
};

//! Of the pilot-only estimates, as in estimator_output.
CELLFREE_API std::vector<cfloat> error_covariances(const knowledge& known);

class refiner;

//! MMSE channel estimation from pilots that users may share, then from the data too.
class CELLFREE_API estimator
{
public:
    explicit estimator(network::sptr net);
    ~estimator();

    /*!
     * received is [tau_c, antenna]. An unusable block is treated as if no AP were
     * present. The first call with `refine` rounds allocates their scratch memory.
     */
    outcome estimate(const cfloat* received, size_t refine, const estimator_output& out);
    /*!
     * For a caller that is about to read the data anyway: estimate() without refinement,
     * which judges the block by its pilots. Once the data are in the cache, data_usable()
     * costs little, and if it says no, estimate() must follow.
     */
    void estimate_unchecked(const cfloat* received, const estimator_output& out);
    bool data_usable(const cfloat* received) const;

private:
    void from_pilots(const cfloat* received, bool usable, const estimator_output& out);
    using user_groups = std::vector<std::vector<size_t>>;
    estimator(const network& net, const user_groups& sharing);
    void weigh_scalars(cfloat* state) const;
    void weigh_vectors(cfloat* state) const;
    bool is_absent(size_t ap) const;
    void mark_absent(size_t ap, const estimator_output& out) const;

    network::sptr d_network;
    std::unique_ptr<refiner> d_refiner;
    dimensions d_size;
    std::vector<size_t> d_group; // [user]: its column of d_pilots
    matrix<cdouble> d_pilots;    // [tau_p, pilot in use]
    // From r to the estimate: [user, ap] for one antenna, otherwise [user, ap, N, N].
    matrix<float> d_coefficient;
    std::vector<cdouble> d_matrices;
    std::vector<cfloat> d_means;          // [user, antenna]; empty if all are 0
    matrix<cdouble> d_mean_samples;       // [tau_p, antenna]
    std::vector<cfloat> d_error, d_noise; // C and Z, as they are put out
    matrix<cdouble> d_samples;            // [tau_p, antenna]
    matrix<cdouble> d_despread;           // [pilot in use, antenna]: r
};

} // namespace gr::cellfree::kernel
