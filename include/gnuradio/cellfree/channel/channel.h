// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/channel/impairer.h>

namespace gr::cellfree::kernel {

class channel_model;
class converters;
class sparse_air;
struct moment;

/*!
 * Fading and unit noise, y = G s + n, between the network's radios; keyed by seed and
 * block number. With OFDM it works on a slot's samples, and G has a tap per path.
 */
class CELLFREE_API channel
{
public:
    channel(const environment& air, uint64_t seed);
    ~channel();

    /*!
     * The frame that begins with `block`: sent [time, user] to received [time, antenna].
     * Returns false for unusable input, which is replaced by silence.
     */
    bool transmit(uint64_t block, const cfloat* sent, cfloat* received);

    //! The true state in the middle of a block, [user + N, antenna]: G, then Z = I. Not
    //! for OFDM.
    void state(uint64_t block, cfloat* out);

    /*!
     * The state in the paper's error model, in the same layout: G + C, with C independent
     * of G, then Z = I + the summed variances of C. Needs the network's
     * estimate_error_db.
     */
    void noisy_state(uint64_t block, cfloat* out);

private:
    void draw(const moment& when);
    void add_product(view<cfloat> received, view<const cfloat> sent);
    void add_path(uint64_t frame, size_t path, const cfloat* sent, cfloat* received);

    const environment d_air;
    const dimensions d_size;
    const uint64_t d_seed;
    const std::unique_ptr<channel_model> d_model;
    cmatrix<float> d_g;               // [user, link and antenna]
    const size_t d_times;             // In a frame
    const size_t d_sent;              // The first of these, in which the users send
    const size_t d_pilots;            // The first times, which take the pilots' powers
    std::vector<float> d_pilot_scale; // [user]
    std::vector<double> d_paths;      // [path]: shares of power
    // [path], unless each is one sample behind the last:
    std::vector<cyclic_delay> d_delays;
    std::vector<cfloat> d_delayed, d_scratch;
    std::unique_ptr<converters> d_converters; // Or null
    std::unique_ptr<sparse_air> d_sparse;     // The same
    std::optional<impairer> d_user_radios, d_ap_radios;
    std::vector<cfloat> d_impaired; // [time, user]
    // G is drawn at these times; [node, time] gives each one's share in between.
    std::vector<double> d_nodes;
    std::vector<float> d_shares;
    matrix<cfloat> d_scaled; // [time, user]
    // [user, antenna], made by the first noisy_state():
    std::vector<cfloat> d_errors;
    std::vector<float> d_deviation;
};

} // namespace gr::cellfree::kernel
