// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::cellfree::kernel {

enum class radio_side { user, ap };
enum class impairment { frequency, phase, timing, phase_noise, clipping, outage };

struct impairment_key {
    const char* name;
    double none; //!< The value of a perfect radio
    double low, high;
};

//! In the order of `impairment`.
inline constexpr std::array<impairment_key, 6> impairment_keys{ {
    { "frequency_offset_hz", 0, -1e9, 1e9 },
    { "phase_offset_deg", 0, -1e6, 1e6 },
    { "timing_offset_s", 0, -1e3, 1e3 },
    { "phase_noise_hz", 0, 0, 1e9 },
    { "clipping_db", INFINITY, -40, INFINITY },
    { "outage", 0, 0, 1 },
} };

//! What is wrong with the radios of one side.
struct CELLFREE_API impairment_table {
    radio_side side;
    const std::vector<double>& values; //!< [radio, impairment]; empty if all are perfect

    size_t radios() const { return values.size() / impairment_keys.size(); }
    double at(size_t radio, impairment kind) const;
    bool has(impairment kind) const;
    //! The largest magnitude.
    double most(impairment kind) const;
    //! As in a scenario, such as "ap_outage".
    std::string key(impairment kind) const;
    //! Throws std::invalid_argument unless it is empty, or valid for so many radios.
    void check(size_t count) const;
};

} // namespace gr::cellfree::kernel
