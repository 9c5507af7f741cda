// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <optional>
#include <vector>

namespace gr::cellfree::kernel {

/*!
 * One AP's offsets, from how each user's comb turns between the two ends of a slot. All
 * are in radians over that distance.
 *
 * The AP's frequency is the plain mean of its users'. A mean by power would differ from
 * AP to AP, and no combiner can undo that.
 */
class offset_tracker
{
public:
    struct reading {
        cdouble lower = 0, upper = 0; //!< Sums of last times first, over each half band
        size_t count = 0;             //!< Of their terms
        double rough = 0;             //!< The turn as the sync field gives it
    };

    explicit offset_tracker(size_t users) : d_users(users) {}

    void forget();
    //! `removed` is the turn that had been taken off before the readings.
    void update(const std::vector<reading>& readings, double removed, double noise);

    double turn() const { return d_turn; }
    //! The upper half band's turn less the lower one's, which the sample clock causes.
    double tilt() const { return d_tilt; }
    //! Beyond the AP's. None for a user that has not been heard lately.
    std::optional<double> turn_of(size_t user) const;

private:
    struct user_state {
        double turn = 0, variance = 0, rough = 0;
        size_t readings = 0, silences = 0;
        // Of this slot, if it is heard:
        double measured = 0;
        std::optional<double> error_variance;
    };

    void measure(user_state& user, const reading& read, double removed, double noise);
    void follow_common_turn();
    void follow_tilt(const std::vector<reading>& readings, double noise);

    std::vector<user_state> d_users;
    double d_turn = 0, d_tilt = 0;
    std::optional<double> d_tilt_variance;
};

} // namespace gr::cellfree::kernel
