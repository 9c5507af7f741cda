// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "correlation_learner.h"
#include "kernel/estimation/state_estimator.h"
#include "noise_probe.h"
#include "pilot_fit.h"

namespace gr::cellfree::kernel {

/*!
 * Channel estimation that is told only the pilots. It learns each antenna's noise and
 * each link's gain from the stream, so its blocks must come in order.
 * docs/model/estimation.md has the equations.
 */
class learned_estimator final : public state_estimator
{
public:
    //! Without `weighs` the estimates are those of least squares, and only Z is learned.
    learned_estimator(const pilot_plan& pilots, bool weighs);

    outcome estimate(const estimator_input& in, const estimator_target& out) override;
    link_beliefs beliefs() override;
    //! 1 for an antenna that has never been heard.
    const std::vector<float>* noise_rms() const override { return &d_noise_rms; }
    //! Zeros if the block was unusable.
    const cfloat* samples(const cfloat*) const override { return d_scaled.data(); }
    void to_input_units(const writable_state& state) const override;
    bool follow(const shared_part<pilot_plan>& pilots) override;

private:
    struct link {
        double gain, error; // Variances
        cdouble estimate;
    };

    //! Returns how many blocks the newest antenna has seen.
    size_t observe(const cfloat* received);
    void learn_links();
    bool drifts(size_t user, size_t antenna) const;
    link estimate_link(size_t user, size_t antenna, bool weighs) const;
    void learn_noise(const cfloat* received);
    void learn_correlations();
    bool is_correlated(size_t user, size_t ap) const;
    void store_link(size_t user, size_t ap, const writable_state& state);
    void store(const cfloat* received, const estimator_target& out);

    const dimensions d_size;
    const bool d_weighs;
    noise_probe d_probe;
    std::optional<correlation_learner> d_correlations; // Only if it is of use
    pilot_fit d_pilots;

    // [user, antenna]:
    matrix<cdouble> d_fit;            // By least squares, less the centre
    matrix<cdouble> d_mean, d_centre; // The fits' mean, and that again if it is no chance
    matrix<double> d_mean_power, d_recent_power; // Of d_fit
    std::vector<uint8_t> d_trusted; // [user]: whether its estimates go by those
    // [antenna]:
    std::vector<size_t> d_seen;
    std::vector<double> d_power; // In this block; 0 if the antenna is absent
    std::vector<double> d_usual_power;
    std::vector<double> d_noise, d_z;
    std::vector<double> d_evidence; // On the noise, from the recent blocks
    std::vector<double> d_scale;    // To units of the noise; 0 if the antenna is absent
    // [ap]: the blocks that it has seen with all its antennas.
    std::vector<size_t> d_seen_whole;
    std::vector<float> d_noise_rms;

    matrix<cdouble> d_g;          // [user, antenna]
    std::vector<cfloat> d_errors; // As in estimator_target
    std::vector<cfloat> d_scaled;
    std::vector<cdouble> d_scaled_centres; // For beliefs()
};

} // namespace gr::cellfree::kernel
