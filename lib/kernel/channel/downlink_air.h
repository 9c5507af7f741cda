// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_model.h"
#include <gnuradio/cellfree/channel/impairer.h>

namespace gr::cellfree::kernel {

/*!
 * The way back through the uplink's fading of the same seed: user k gets h_k^H x and unit
 * noise. In this conjugated form a radio's phase turns both directions alike, so that it
 * adds up where a reciprocal channel's would cancel.
 */
class CELLFREE_API downlink_air
{
public:
    //! `air` must be of a network's downlink.
    downlink_air(const environment& air, uint64_t seed);

    /*!
     * sent [time, antenna] to received [time, user], over a block's downlink symbols.
     * Returns false for unusable input, which is replaced by silence.
     */
    bool transmit(uint64_t block, const cfloat* sent, cfloat* received);
    //! Weights [user, antenna] to the gains [hearer, user] in the middle of the data.
    void gains(uint64_t block, const cfloat* weights, cfloat* out);

    //! What the antennas hear of each other as a block begins, [sender, hearer].
    void sound(uint64_t block, cfloat* out);
    //! [antenna]: transmit over receive chain in the middle of the data, after
    //! calibration.
    void mismatch(uint64_t block, cfloat* out);

private:
    void follow_calibration(uint64_t block);
    std::vector<cdouble> calibrate(uint64_t block);
    void draw(uint64_t block, double time);

    const environment d_air;
    const dimensions d_size;
    const uint64_t d_seed;
    const size_t d_times, d_first, d_middle;
    const std::unique_ptr<channel_model> d_model;
    std::vector<double> d_nodes; // As from channel_model::interpolation()
    std::vector<float> d_shares;
    std::optional<impairer> d_user_radios, d_ap_radios;
    std::optional<uint64_t> d_calibrated; // The block of the calibration in force
    std::vector<cdouble> d_first_found;   // [antenna]: by the first calibration
    std::vector<cfloat> d_ap_chains;      // [antenna], conjugated and corrected
    std::vector<cfloat> d_user_chains;    // [user], conjugated and over sqrt(power_mw)
    cmatrix<float> d_g;                   // [user, antenna]
    cmatrix<float> d_back;                // [antenna, user]: conj(h), with the chains
    std::vector<cfloat> d_impaired, d_product;
};

} // namespace gr::cellfree::kernel
