// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/waveform/demapper.h>
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

class phase_smoother;
struct phase_reading;
struct phase_state;

/*!
 * Follows each user's phase through one frame, from where its pilots left it, and
 * corrects each block's gain. It goes by soft decisions and by any tones; frames do not
 * depend on each other.
 */
class CELLFREE_API phase_tracker
{
public:
    //! Throws std::invalid_argument if the network has neither a constellation nor tones.
    explicit phase_tracker(const symbol_format& format);
    ~phase_tracker();

    /*!
     * symbols [block, tau_c - tau_p, user] and their predicted SINR [block, user] to
     * `out`, which may be `symbols`. Returns the number of unusable blocks, which become
     * zeros.
     */
    size_t track(const cfloat* symbols, const float* sinr, cfloat* out);

private:
    //! The symbols that share one reading of the phase: an OFDM symbol, or a few in a
    //! row.
    struct group {
        size_t first, end; // Among the elements
    };
    struct element {
        uint32_t block, row; // The row counts through the frame's data
        float lag;           // From its group's time, in frames
        cfloat tone;         // 0 for data
    };

    std::vector<double> plan_groups();
    double time_of(size_t symbol) const;
    void follow_user(size_t user, const phase_state& first);
    void lock_on(size_t user, const phase_state& first, double walk);
    //! Returns the variance of the walk that it has chosen.
    double improve(size_t user, const phase_state& first);
    void turn_all_back();
    void turn_back(const group& part, const phase_state& state);
    void decide(size_t user, demapper& decider, size_t first);
    phase_reading read(const group& part, double phase, bool with_data) const;
    void fit_gains_and_noise(size_t user);

    const symbol_format d_format;
    const dimensions d_size;
    const bool d_has_tones;
    std::vector<group> d_groups;
    std::vector<element> d_elements;
    const std::unique_ptr<phase_smoother> d_smoother;
    std::vector<double> d_pilot_time, d_pilot_energy; // [user]
    std::vector<uint8_t> d_usable;                    // [block]
    std::vector<phase_reading> d_readings;            // [group]
    demapper d_few, d_all;

    // Of the user in hand, by element:
    std::vector<cfloat> d_received, d_turned, d_mean;
    std::vector<float> d_predicted, d_variance, d_doubt;
    struct block_fit {
        cfloat correction = 1; // The inverse of its gain
        cdouble match;
        double energy;
    };
    std::vector<block_fit> d_fits; // [block]
    float d_excess = 0;            // The error variance beyond the predicted one
};

} // namespace gr::cellfree::kernel
