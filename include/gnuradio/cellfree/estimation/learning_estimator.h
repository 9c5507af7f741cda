// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/estimation/estimator.h>

namespace gr::cellfree::kernel {

enum class estimator_kind { known, learned, least_squares };

CELLFREE_API const std::vector<std::string>& estimator_names();
//! "auto" is "known" if the network has gains, else "learned". Throws
//! std::invalid_argument.
CELLFREE_API estimator_kind find_estimator(const std::string& name, const network& net);

//! How many of the threads on offer it can use: learning takes the blocks in order.
CELLFREE_API size_t estimator_threads(estimator_kind kind, int64_t threads);

class correlation_learner;
class noise_probe;
class pilot_fit;

/*!
 * Channel estimation that is told only the pilots. It learns each antenna's noise and
 * each link's gain from the stream, so its blocks must come in order. docs/estimation.md
 * has the equations.
 */
class CELLFREE_API learning_estimator
{
public:
    //! Without `weighs` the estimates are those of least squares, and only Z is learned.
    learning_estimator(network::sptr net, bool weighs);
    ~learning_estimator();

    //! Takes another network's pilots, and keeps what it has learned.
    void follow(network::sptr net);

    //! As estimator::estimate(), at any scale. The output is in units of noise_rms().
    outcome estimate(const cfloat* received, size_t refine, const estimator_output& out);

    //! The last block's samples [tau_c, antenna] in those units; zeros if it was
    //! unusable.
    const cfloat* samples() const { return d_scaled.data(); }
    //! [antenna], in the units of the input; 1 for an antenna that has never been heard.
    const std::vector<float>& noise_rms() const { return d_noise_rms; }
    //! Takes the last block's state back to the units of the input.
    void to_input_units(cfloat* state) const;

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
    void store_link(size_t user, size_t ap, cfloat* state);
    void store(const cfloat* received, const estimator_output& out);
    bool refine_from_data(size_t rounds, const estimator_output& out);

    network::sptr d_network;
    const dimensions d_size;
    const bool d_weighs;
    const std::unique_ptr<noise_probe> d_probe;
    const std::unique_ptr<correlation_learner> d_correlations; // Null unless of use
    const std::unique_ptr<pilot_fit> d_pilots;
    std::unique_ptr<refiner> d_refiner;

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
    std::vector<cfloat> d_errors; // As in estimator_output
    std::vector<cfloat> d_scaled;
    std::vector<cdouble> d_scaled_centres; // For the refiner
};

} // namespace gr::cellfree::kernel
