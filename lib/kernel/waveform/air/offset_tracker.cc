// SPDX-License-Identifier: GPL-3.0-or-later
#include "offset_tracker.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

// These constants are empirical. They were checked on the preset sdr, whose 1 radian is
// 150 Hz.

//! In square radians per slot: how the AP's oscillator wanders, and one user's beside it.
constexpr double common_walk = 1e-3, own_walk = 3e-6, tilt_walk = 1e-9;
constexpr double first_tilt_variance = 0.04;
//! A user is heard if its sum is this many times what noise gives, and has this share of
//! all users'. Less may be what the others leak into its comb.
constexpr double least_sum = 4, least_share = 1e-3;
//! A reading this many variances away shows that the frequency has jumped.
constexpr double jump = 25;
constexpr size_t rough_memory = 16, most_silences = 8;

} // namespace

void offset_tracker::forget()
{
    std::fill(d_users.begin(), d_users.end(), user_state());
    d_tilt = 0;
    d_tilt_variance.reset();
}

std::optional<double> offset_tracker::turn_of(size_t user) const
{
    const user_state& own = d_users[user];
    return own.readings > 0 ? std::optional(own.turn - d_turn) : std::nullopt;
}

void offset_tracker::update(const std::vector<reading>& readings,
                            double removed,
                            double noise)
{
    double total = 0;
    for (const reading& read : readings)
        total += std::abs(read.lower + read.upper);
    for (size_t k = 0; k < d_users.size(); ++k) {
        user_state& user = d_users[k];
        const double sum = std::abs(readings[k].lower + readings[k].upper);
        user.error_variance.reset();
        if (sum > least_sum * std::sqrt(readings[k].count) * noise &&
            sum > least_share * total)
            measure(user, readings[k], removed, noise);
        else if (++user.silences > most_silences)
            user = {};
    }
    follow_common_turn();

    double sum = 0, known = 0;
    for (user_state& user : d_users) {
        if (user.error_variance) {
            const double error = user.measured - user.turn;
            user.variance += own_walk;
            if (error * error > jump * (user.variance + *user.error_variance))
                user.variance += error * error;
            const double gain = user.variance / (user.variance + *user.error_variance);
            user.turn += gain * error;
            user.variance *= 1 - gain;
        }
        sum += user.turn * (user.readings > 0);
        known += user.readings > 0;
    }
    d_turn = known > 0 ? sum / known : removed;
    follow_tilt(readings, noise);
}

// The combs give the turn exactly, but only up to whole cycles.
void offset_tracker::measure(user_state& user,
                             const reading& read,
                             double removed,
                             double noise)
{
    const cdouble sum = read.lower + read.upper;
    const double snr = std::abs(sum) / (read.count * noise);
    user.rough += (read.rough - user.rough) / std::min(++user.readings, rough_memory);
    user.measured =
        user.rough + std::remainder(removed + std::arg(sum) - user.rough, 2 * M_PI);
    user.error_variance = (1 + 0.5 / snr) / (snr * read.count);
    user.silences = 0;
    if (user.readings == 1) {
        user.turn = user.measured;
        user.variance = *user.error_variance;
    }
}

void offset_tracker::follow_common_turn()
{
    double sum = 0, precision = 1 / common_walk;
    for (const user_state& user : d_users)
        if (user.error_variance && user.readings > 1) {
            const double weight = 1 / (user.variance + *user.error_variance);
            sum += weight * (user.measured - user.turn);
            precision += weight;
        }
    for (user_state& user : d_users)
        user.turn += sum / precision;
}

void offset_tracker::follow_tilt(const std::vector<reading>& readings, double noise)
{
    cdouble tilt = 0;
    double precision = 0;
    for (size_t k = 0; k < d_users.size(); ++k)
        if (const reading& read = readings[k]; d_users[k].error_variance) {
            const double sum = std::abs(read.lower + read.upper);
            tilt += read.upper * std::conj(read.lower) / sum;
            precision += sum / (4 * noise);
        }
    const double variance = d_tilt_variance.value_or(first_tilt_variance) + tilt_walk;
    const double gain = variance * precision / (variance * precision + 1);
    d_tilt += gain * (std::arg(tilt) - d_tilt);
    d_tilt_variance = variance * (1 - gain);
}

} // namespace gr::cellfree::kernel
