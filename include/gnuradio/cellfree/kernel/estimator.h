// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/network.h>
#include <gnuradio/cellfree/estimation/error_covariances.h>

namespace gr::cellfree::kernel {

constexpr int64_t max_refine = 1000;

struct estimator_output {
    cfloat* state;            //!< [user + N, antenna]
    cfloat* error_covariance; //!< [user * N, antenna], or null
    float* mixing;            //!< [user], for combiner_input; 0 without refinement
};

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
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace gr::cellfree::kernel
