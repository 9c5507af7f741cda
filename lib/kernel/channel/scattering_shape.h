// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/decompositions.h"
#include "kernel/model/link_moments.h"

#include <cmath>

namespace gr::cellfree::kernel {

//! Gives unit fading each link's scattered power and the correlation of its antennas.
class scattering_shape
{
public:
    explicit scattering_shape(const environment& air)
        : d_links(air.size.links()), d_n(air.size.antennas_per_ap)
    {
        small_matrix correlation(d_n), root(d_n);
        for (size_t k = 0; k < air.size.users; ++k)
            for (size_t m = 0; m < d_links; ++m) {
                const link_power power(*air.statistics, m, k);
                d_amplitude.push_back(
                    std::sqrt(air.pilots->power_mw[k] * power.scattered));
                if (d_n == 1)
                    continue;
                scattering(*air.statistics, m, k, correlation);
                covariance_root(correlation, root);
                for (size_t i = 0; i < d_n * d_n; ++i)
                    d_roots.emplace_back(root(i / d_n, i % d_n));
            }
        d_amplitude.resize(d_amplitude.size() + matrix<float>::lanes);
    }

    //! From independent values of unit variance to a user's row of G, both [antenna].
    template <class Pairs>
    void apply(Pairs pairs, size_t user, const cfloat* unit, float scale, cfloat* g) const
    {
        const size_t n = d_n, links = d_links;
        const float* amplitude = &d_amplitude[user * links];
        if (n == 1) {
            pairs.scale(g, amplitude, unit, links, scale);
            return;
        }
        const cfloat* root = &d_roots[user * links * n * n];
        for (size_t m = 0; m < links; ++m, unit += n)
            for (size_t i = 0; i < n; ++i, root += n) {
                cfloat sum = 0;
                for (size_t j = 0; j <= i; ++j)
                    sum += root[j] * unit[j];
                *g++ = scale * amplitude[m] * sum;
            }
    }

private:
    const size_t d_links, d_n;
    std::vector<float> d_amplitude; // [user, link]
    std::vector<cfloat> d_roots;    // [user, link, N, N]: of the correlation
};

} // namespace gr::cellfree::kernel
