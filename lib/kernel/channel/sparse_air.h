// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/sparse_product.h"
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! The emulator's work with links_per_user: the kept links, and the power of the others.
class sparse_air
{
public:
    sparse_air(const environment& air, uint64_t seed);

    //! Adds the other links to a block [tau_c, antenna] of unit noise.
    void add_other_links(uint64_t block, cfloat* noise);
    //! Their power on the data.
    float other_power(size_t ap) const { return d_other_power[ap]; }

    //! Takes G [user, link and antenna].
    void load(const cmatrix<float>& g);
    //! received += sent G
    void add_kept_links(view<cfloat> received, view<const cfloat> sent)
    {
        d_product.apply(received, sent, true);
    }

private:
    const environment d_air;
    const dimensions d_size;
    const uint64_t d_seed;
    sparse_product d_product;
    std::vector<float> d_other_power; // [ap]
    matrix<float> d_data_scale;       // [1, antenna]: of noise and other links together
    matrix<cfloat> d_pilots;          // [tau_p, pilot]; 0 for one that nobody has
    matrix<float> d_amplitude;        // [pilot, antenna]
    matrix<cfloat> d_contamination;   // The same
    std::vector<cfloat> d_unit;
};

} // namespace gr::cellfree::kernel
