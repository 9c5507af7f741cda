// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/detection/combiner.h>

namespace gr::cellfree::kernel {

//! A user's estimated power at one AP, over all its antennas.
inline float ap_strength(const cfloat* g, size_t antennas)
{
    float sum = 0;
    for (size_t i = 0; i < antennas; ++i)
        sum += std::norm(g[i]);
    return sum;
}

//! Picks each user's APs: the Mu strongest, those above theta, its cluster, or all. An
//! absent AP is never among them.
class ap_selector
{
public:
    explicit ap_selector(const network::sptr& net);

    //! estimate [user, antenna] to selected [user, ap].
    void
    select(const cfloat* estimate, const combiner_settings& settings, uint8_t* selected);

    // The two steps of select(), for a caller that goes user by user.
    void find_present_aps(const cfloat* estimate);
    //! Returns the user's |g|^2 per AP, which is -1 for an absent one.
    const float* select_for_user(size_t user,
                                 const cfloat* row,
                                 const combiner_settings& settings,
                                 uint8_t* selected);

private:
    void keep_strongest(size_t count, uint8_t* selected) const;
    void keep_above(double threshold, uint8_t* selected) const;

    network::sptr d_network;
    dimensions d_size;
    std::vector<uint8_t> d_clusters; // Made when first needed
    std::vector<uint8_t> d_present;
    std::vector<float> d_strength; // Padded to whole vectors with absent APs
};

} // namespace gr::cellfree::kernel
