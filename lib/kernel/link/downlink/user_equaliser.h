// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/dimensions.h>

#include <vector>

namespace gr::cellfree::kernel {

//! [downlink_pilots, user]: DFT columns, which the users take in turn.
std::vector<cfloat> downlink_pilots(const dimensions& size);

//! Each user's own receiver. It divides by the gain that the downlink pilots show, or
//! without them by the mean gain that it is told.
class CELLFREE_API user_equaliser
{
public:
    explicit user_equaliser(const dimensions& size);

    /*!
     * received [downlink pilots and data, user] to symbols [tau_d, user] and the SINR
     * [user] that each user expects. `mean_gain` and `mean_sinr` are read only without
     * pilots. Returns false for an unusable block, which gives zeros.
     */
    bool equalise(const cfloat* received,
                  const cfloat* mean_gain,
                  const float* mean_sinr,
                  cfloat* symbols,
                  float* predicted);

private:
    //! The gain and the SINR.
    std::pair<cdouble, double> read_pilots(const cfloat* received, size_t user) const;

    const dimensions d_size;
    const std::vector<cfloat> d_pilots;
    std::vector<cfloat> d_inverse_gain; // [user]
};

} // namespace gr::cellfree::kernel
