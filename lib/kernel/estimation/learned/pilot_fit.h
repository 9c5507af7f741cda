// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_parts.h>

namespace gr::cellfree::kernel {

//! The least-squares channel for any pilot matrix X; of least norm where X leaves a
//! choice.
class pilot_fit
{
public:
    explicit pilot_fit(const dimensions& size);

    //! Takes these pilots, with their powers.
    void follow(const pilot_plan& pilots);
    //! From a block's samples to fit [user, antenna].
    void run(const cfloat* received, matrix<cdouble>& fit);

    //! The share of a user's own link in its fit: 1 unless the pilots confuse it with
    //! others.
    double own_share(size_t user) const { return d_own_share[user]; }
    bool confuses() const { return d_confuses; }
    //! The variance in a user's fit, for noise of variance 1.
    double noise_gain(size_t user) const { return d_noise_gain[user]; }
    //! tau_p less the rank of X.
    double spare_pilots() const { return d_spare_pilots; }
    //! The noise variance that those showed in the last run.
    double misfit(size_t antenna) const;

private:
    matrix<cdouble> d_pilots, d_inverse; // X [tau_p, user], and its pseudo-inverse
    matrix<cdouble> d_misfit;            // [tau_p, antenna]
    std::vector<double> d_own_share, d_noise_gain;
    double d_spare_pilots = 0;
    bool d_confuses = false;
};

} // namespace gr::cellfree::kernel
