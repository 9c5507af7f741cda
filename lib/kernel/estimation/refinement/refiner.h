// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_matrices.h"
#include "symbol_filter.h"
#include "kernel/estimation/state_estimator.h"

namespace gr::cellfree::kernel {

//! An estimator's beliefs about the links, in the form that refinement needs.
struct link_priors {
    explicit link_priors(const dimensions& size)
        : prior(size), precision(size), pull(size.antennas(), size.users)
    {
    }

    link_matrices prior, precision; //!< The inverses of p R and of the pilot-only error
    matrix<cfloat> pull;            //!< `prior` times the links' means
    bool sound = false;             //!< False if a covariance could not be factored
    bool has_weak = false;          //!< Whether some link keeps its pilot-only estimate
};

/*!
 * Data-aided channel estimation: rounds of expectation maximisation that alternate
 * between the data symbols and the channel. docs/model/refinement.md has the equations.
 *
 * It works on the complex conjugate of the problem, in which every product reads the
 * samples as they lie in the stream. Matrices are [antenna, user] unless they say
 * otherwise.
 */
class refiner
{
public:
    explicit refiner(const pilot_plan& pilots);

    static bool can_help(const estimator_input& in);
    //! The same for symbols of which nothing is known, not even their constellation.
    static bool can_help_blindly(const dimensions& size);

    void read_beliefs(const link_beliefs& beliefs, link_priors& links);

    /*!
     * Improves the pilot-only estimate in `out`, from samples in the same units.
     * Returns false, having changed nothing, if the rounds broke down.
     */
    bool refine(const link_priors& links,
                const estimator_input& in,
                const estimator_target& out);

    /*!
     * The same for a turbo loop. It goes on from any `state`, and leaves decisions to the
     * decoder, whose `prior` may be null. `unfitted` gets the data samples as they would
     * be if the estimate had not been fitted to them.
     */
    bool resume(const link_priors& links,
                const cfloat* received,
                const soft_symbols* prior,
                size_t rounds,
                const writable_state& state,
                cfloat* unfitted);

private:
    view<const cfloat> load(const link_priors& links,
                            const cfloat* received,
                            const soft_symbols* prior,
                            const channel_state& state);
    bool has_broken_down() const;
    void undo_pull(view<const cfloat> samples, cfloat* unfitted);
    void extrapolate(size_t round);
    //! False if they are unusable.
    bool filter_symbols(view<const cfloat> samples, const soft_symbols* prior);
    void keep_gaussian_symbols();
    void decide_symbols(const modulation_plan& modulation, bool after_decisions);
    void fit_channel(view<const cfloat> samples, size_t steps, float settled_share);
    void update_errors();
    void unmix(const soft_symbols* prior, bool in_loop);
    void apply_pilot_curvature(const matrix<cfloat>& g, matrix<cfloat>& out);
    void weigh_mixtures(bool in_loop);
    void solve_pairs();
    void solve_pilot_groups();

    void estimate_mixing();
    void add_implausibility(const writable_state& from_pilots);
    void store(const estimator_target& out);

    dimensions d_size;
    const link_priors* d_links = nullptr;
    bool d_sound = false;        // False once a covariance could not be factored
    matrix<cfloat> d_pilots;     // [tau_p, user], scaled by sqrt(q / p)
    matrix<cfloat> d_pilot_gram; // [user, user]
    std::vector<std::vector<size_t>> d_pilot_groups; // The users of each pilot
    matrix<cfloat> d_g, d_previous, d_pilot_match, d_residual, d_direction, d_product;
    matrix<cfloat> d_g_by_user;        // [user, antenna], not conjugated
    matrix<float> d_push;              // [1, antenna]
    std::vector<float> d_pilot_weight; // [antenna]
    simd::column_powers<float> d_powers;
    std::vector<float> d_energy; // [user]: of its channel, as the pilots weigh it
    link_matrices d_diagonal, d_error;
    noise_covariance<double> d_z;
    small_matrix d_block;
    cholesky d_factors;
    std::vector<float> d_progress; // [ap]: the squared residual
    std::vector<uint8_t> d_present;
    matrix<cfloat> d_symbols;            // [symbol, user]
    matrix<cfloat> d_by_user, d_decided; // [user, symbol]: the same, and posterior means
    matrix<float> d_planes;              // One user's symbols and their posteriors
    // [user]: the summed posterior variance; that as a share of a Gaussian symbol's; and
    // what mixing adds to 1 / SINR if the data say nothing of it.
    std::vector<float> d_spread, d_doubt, d_mixing;
    // [user]: the variance u of the symbols' prior, and its mean energy; else both 1.
    std::vector<double> d_prior_variance, d_prior_energy;

    symbol_filter d_filter;
    // [user, user]:
    matrix<cfloat> d_gram, d_step, d_slope, d_search, d_response, d_mirrored;
    matrix<float> d_weights, d_mirrored_weights, d_stiffness;
    matrix<double> d_group_sums; // [3, user]
};

} // namespace gr::cellfree::kernel
