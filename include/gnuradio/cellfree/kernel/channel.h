// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/network.h>

namespace gr::cellfree::kernel {

//! Rayleigh block fading and unit noise, y = G s + n, keyed by seed and block number.
class CELLFREE_API channel
{
public:
    channel(const network& net, uint64_t seed);

    /*!
     * sent [tau_c, user] to received [tau_c, antenna].
     * Returns false for unusable input, which is replaced by silence.
     */
    bool transmit(uint64_t block, const cfloat* sent, cfloat* received);

    //! The true channel state of a block, [user + N, antenna]: G, then Z = I.
    void state(uint64_t block, cfloat* out);

    /*!
     * The state in the paper's error model, in the same layout: G + C, with C independent
     * of G, then Z = I + the summed variances of C. Needs the network's
     * estimate_error_db.
     */
    void noisy_state(uint64_t block, cfloat* out);

private:
    void draw_fading(uint64_t block);

    dimensions d_size;
    uint64_t d_seed;
    std::optional<double> d_error_db;
    std::vector<float> d_amplitude;   // [user, antenna]: sqrt(p beta)
    std::vector<float> d_pilot_scale; // [user]: sqrt(q / p)
    std::vector<cfloat> d_unit_fading;
    matrix<cfloat> d_fading; // [user, antenna]
    matrix<cfloat> d_pilots; // [tau_p, user]
};

} // namespace gr::cellfree::kernel
