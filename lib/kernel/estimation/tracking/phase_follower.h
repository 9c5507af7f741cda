// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/waveform/soft_decisions.h"
#include "phase_smoother.h"
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! The work of phase_tracker, for up to `user_lanes` users who have one constellation.
class phase_follower
{
public:
    //! The walk that a first start prepares for, in square radians per frame.
    static constexpr double first_walk = 0.03;

    explicit phase_follower(const symbol_format& format);

    //! From a frame as phase_tracker takes it. Blocks that are not `usable` become zeros.
    void load(view<const size_t> users,
              const cfloat* symbols,
              const float* sinr,
              const uint8_t* usable);
    /*!
     * Follows them, prepared for these walks, which are all `first_walk` or all wider.
     * Returns what a second start should prepare for, or 0 where none is needed.
     */
    by_user<double> follow(const by_user<double>& walk);
    void store(size_t lane, cfloat* out) const;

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
    struct block_fit {
        complex_by_user correction; // The inverse of its gain
        by_user<float> predicted;   // The error variance from the predicted SINR
        by_user<float> variance, precision;
        // Sums over its elements:
        complex_by_user match;
        by_user<float> energy, error;
        float count;
    };
    //! A complex value and a variance for each element and user.
    struct element_planes {
        explicit element_planes(size_t count) : re(count), im(count), variance(count) {}
        planes from(size_t first)
        {
            return { re[first].at, im[first].at, variance[first].at };
        }
        std::vector<by_user<float>> re, im, variance;
    };

    std::vector<double> plan_groups();
    double time_of(size_t symbol) const;
    void lock_on(const by_user<double>& walk);
    //! Returns the variance of the walk that it has chosen.
    by_user<double> improve();
    void turn_all_back();
    void turn_back(const group& part,
                   const by_user<double>& phase,
                   const by_user<double>& rate);
    void decide(const group& part);
    void read(size_t index, const by_user<double>& phase, bool with_data);
    void fit_gains_and_noise();
    void set_excess(const by_user<float>& excess);

    const symbol_format d_format;
    const dimensions d_size;
    const bool d_has_tones;
    std::vector<group> d_groups;
    std::vector<element> d_elements;
    phase_smoother d_smoother;
    std::vector<double> d_pilot_times, d_pilot_energies; // [user]

    // Of the users in hand:
    view<const size_t> d_users{};
    const constellation* d_qam = nullptr; // Null for Gaussian data
    by_user<double> d_pilot_time, d_pilot_energy;
    phase_states d_first{};
    std::vector<phase_readings> d_readings;  // [group]
    std::vector<block_fit> d_fits;           // [block]
    std::vector<complex_by_user> d_received; // [element]
    element_planes d_turned, d_decided;
};

} // namespace gr::cellfree::kernel
