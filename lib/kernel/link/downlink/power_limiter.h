// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/power_plan.h>

namespace gr::cellfree::kernel {

/*!
 * A centralised precoder may run so many blocks' worth of energy ahead of an average
 * limit. Its gain is so steady that one block turned down would cost more than all the
 * noise.
 */
constexpr double central_debt_blocks = 32;
//! No AP saves up more than this, so that a long rest allows no long burst.
constexpr double most_saved_blocks = 100;

/*!
 * Keeps each AP within its limit, from this block and the earlier ones alone. With a
 * limit on average, an AP may spend what it has saved in earlier blocks.
 */
class power_limiter
{
public:
    //! If the APs precode `locally`, each turns down by itself.
    power_limiter(const dimensions& size, bool locally);

    //! Turns down weights [user, antenna] where it must, and writes the power [ap].
    void apply(const power_plan& plan, view<cfloat> weights, float* power_mw);

private:
    void measure(view<const cfloat> weights, float* power_mw);
    void turn_down_aps(view<cfloat> weights) const;
    void turn_down_users(view<cfloat> weights) const;

    const dimensions d_size;
    const bool d_locally;
    std::vector<double> d_credit; // [ap]: those savings, in blocks at its limit
    std::vector<float> d_factors; // [ap]
    std::vector<float> d_squares; // [antenna, real and imaginary]
};

} // namespace gr::cellfree::kernel
