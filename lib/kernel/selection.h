// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/combiner.h>

namespace gr::cellfree::kernel {

//! Picks each user's APs: the Mu strongest, those above theta, or all that are present.
class ap_selector
{
public:
    explicit ap_selector(const network& net);

    //! estimate [user, antenna] to selected [user, ap].
    void
    select(const cfloat* estimate, const combiner_settings& settings, uint8_t* selected);

    // The two steps of select(), for a caller that goes user by user.
    void find_present_aps(const cfloat* estimate);
    //! Needs mu or theta. Returns the user's |g|^2 per AP, which is -1 for an absent one.
    const float* select_for_user(size_t user,
                                 const cfloat* row,
                                 const combiner_settings& settings,
                                 uint8_t* selected);

private:
    void keep_strongest(size_t count, uint8_t* selected) const;
    void keep_above(double threshold, uint8_t* selected) const;

    dimensions d_size;
    std::vector<double> d_power_mw;
    std::vector<uint8_t> d_present;
    std::vector<float> d_strength; // Padded to whole vectors with absent APs
};

} // namespace gr::cellfree::kernel
