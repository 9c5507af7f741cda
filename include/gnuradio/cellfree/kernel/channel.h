// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/network.h>

namespace gr::cellfree::kernel {

class fading;

//! Fading and unit noise, y = G s + n, keyed by seed and block number.
class CELLFREE_API channel
{
public:
    channel(const network::sptr& net, uint64_t seed);
    ~channel();

    /*!
     * sent [tau_c, user] to received [tau_c, antenna].
     * Returns false for unusable input, which is replaced by silence.
     */
    bool transmit(uint64_t block, const cfloat* sent, cfloat* received);

    //! The true state in the middle of a block, [user + N, antenna]: G, then Z = I.
    void state(uint64_t block, cfloat* out);

    /*!
     * The state in the paper's error model, in the same layout: G + C, with C independent
     * of G, then Z = I + the summed variances of C. Needs the network's
     * estimate_error_db.
     */
    void noisy_state(uint64_t block, cfloat* out);

private:
    void plan_interpolation();

    const network::sptr d_network;
    const dimensions d_size;
    const uint64_t d_seed;
    const std::unique_ptr<fading> d_fading;
    std::vector<float> d_pilot_scale; // [user]
    // G is drawn at these symbol times; [node, symbol] gives each one's share in between.
    std::vector<double> d_nodes;
    std::vector<float> d_shares;
    matrix<cfloat> d_scaled; // [symbol, user]
    // [user, antenna], made by the first noisy_state():
    std::vector<cfloat> d_errors;
    std::vector<float> d_deviation;
};

} // namespace gr::cellfree::kernel
