// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/hermitian_solver.h"
#include "link_matrices.h"
#include "kernel/model/noise_covariance.h"
#include <gnuradio/cellfree/waveform/demapper.h>
#include <gnuradio/cellfree/estimation/estimator.h>

namespace gr::cellfree::kernel {

/*!
 * Data-aided channel estimation: rounds of expectation maximisation that alternate
 * between the data symbols and the channel. docs/refinement.md has the equations.
 *
 * It works on the complex conjugate of the problem, in which every product reads the
 * samples as they lie in the stream. Matrices are [antenna, user] unless they say
 * otherwise.
 */
class refiner
{
public:
    //! The network must outlive it. Call use_statistics() before refine().
    explicit refiner(const network& net);

    //! With no more symbols than users, any channel explains the data. Below about 25
    //! Gaussian symbols, fitting their noise costs more than the fit gains.
    static bool can_help(const network& net)
    {
        return net.size().data_symbols() >
               std::max<size_t>(net.size().users, makes_decisions(net) ? 0 : 24);
    }

    //! Writes the covariance of the link from a user to an AP, with that user's power.
    using link_prior = std::function<void(size_t ap, size_t user, small_matrix&)>;

    //! `pilot_error` is the pilot-only error covariance, and `means` as from
    //! link_means().
    void use_statistics(const link_prior& prior,
                        const cfloat* pilot_error,
                        const std::vector<cdouble>& means);

    //! With more users than antennas, no linear filter separates them well enough to
    //! decide.
    static bool makes_decisions(const network& net)
    {
        return net.has_qam() && net.size().users <= net.size().antennas();
    }

    /*!
     * Improves the pilot-only estimate in `out`.
     * Returns false, having changed nothing, if the rounds broke down.
     */
    bool refine(const cfloat* received, size_t rounds, const estimator_output& out);

private:
    void load(const cfloat* received, const cfloat* state);
    void extrapolate(size_t round);
    padded_view<cdouble> filter_symbols(view<const cfloat> samples);
    void keep_gaussian_symbols(padded_view<cdouble> covariance);
    void decide_symbols(padded_view<cdouble> covariance, bool after_decisions);
    void fit_channel(view<const cfloat> samples, size_t steps);
    void update_errors();
    void unmix();
    void apply_curvature(const matrix<cfloat>& g,
                         const matrix<cfloat>& gram,
                         matrix<cfloat>& out);
    void estimate_mixing();
    void add_implausibility(const cfloat* pilot_estimate, float* mixing);
    void store(const estimator_output& out);

    const network& d_network;
    dimensions d_size;
    bool d_decides;
    matrix<cfloat> d_pilots;            // [tau_p, user], scaled by sqrt(q / p)
    matrix<cfloat> d_pilot_gram;        // [user, user]
    link_matrices d_prior, d_precision; // The inverses of p R and of the pilot-only error
    matrix<cfloat> d_pull;              // d_prior times the links' means

    matrix<cfloat> d_g, d_previous, d_pilot_match, d_residual, d_direction, d_product;
    link_matrices d_diagonal, d_error;
    noise_covariance<double> d_z;
    small_matrix d_block;
    cholesky d_factors;
    std::vector<float> d_progress; // [ap]: the squared residual
    std::vector<uint8_t> d_present;
    matrix<cfloat> d_symbols;         // [symbol, user]
    std::vector<float> d_uncertainty; // [symbol]
    matrix<cfloat> d_decided;         // [user, symbol]: posterior means
    // [user]: the summed posterior variance; that as a share of a Gaussian symbol's; and
    // what mixing adds to 1 / SINR if the data say nothing of it.
    std::vector<float> d_spread, d_doubt, d_mixing;

    matrix<cdouble> d_wide_g, d_whitened, d_wide_gram, d_covariance;
    hermitian_solver<double> d_solver;
    demapper d_demapper;
    // [user, user]:
    matrix<cfloat> d_gram, d_step, d_slope, d_search, d_response;
    matrix<float> d_weights;
};

} // namespace gr::cellfree::kernel
