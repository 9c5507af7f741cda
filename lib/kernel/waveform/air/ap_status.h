// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::cellfree::kernel {

//! What an AP's front end sees. The figures of the lock are those of its last slot, and
//! none without one.
struct ap_status {
    uint64_t samples = 0, slots = 0;
    uint64_t broken_slots = 0; //!< Found, but their end did not match their beginning
    uint64_t locks = 0;

    bool is_locked = false;
    //! The input's mean power, in dB over an amplitude of 1. None if it is all zeros.
    std::optional<double> level_db;
    //! The offset of users whose slots it finds, but which are too far off to receive.
    std::optional<double> out_of_range_hz;

    std::optional<double> snr_db;    //!< Of all users together, per subcarrier
    std::optional<double> offset_hz; //!< Of the users' carrier from this AP's
    std::optional<double> clock_ppm; //!< How fast its sample clock runs beside the users'
    std::optional<double>
        start_s; //!< When slot 0 began or would have, from the AP's first sample
    //! [user]: none for one that it does not hear. Offsets are those beyond `offset_hz`.
    std::vector<std::optional<double>> user_snr_db, user_offset_hz;
};

} // namespace gr::cellfree::kernel
