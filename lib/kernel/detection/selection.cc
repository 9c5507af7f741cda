// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection.h"

#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

ap_selector::ap_selector(const network::sptr& net)
    : d_network(net),
      d_size(net->size()),
      d_present(d_size.aps),
      d_strength(round_up(d_size.aps, matrix<float>::lanes), -1)
{
}

void ap_selector::select(const cfloat* estimate,
                         const combiner_settings& settings,
                         uint8_t* selected)
{
    const size_t aps = d_size.aps;
    find_present_aps(estimate);
    for (size_t k = 0; k < d_size.users;
         ++k, estimate += d_size.antennas(), selected += aps)
        if (settings.selects())
            select_for_user(k, estimate, settings, selected);
        else
            std::copy(d_present.begin(), d_present.end(), selected);
}

const float* ap_selector::select_for_user(size_t user,
                                          const cfloat* row,
                                          const combiner_settings& settings,
                                          uint8_t* selected)
{
    if (settings.cluster && d_clusters.empty())
        d_clusters = d_network->clusters();
    simd::vectorised([&, aps = d_size.aps, n = d_size.antennas_per_ap] {
        float* strength = d_strength.data();
        const uint8_t* present = d_present.data();
        const float* g = reinterpret_cast<const float*>(row);
        if (n == 1) {
#pragma omp simd simdlen(16)
            for (size_t m = 0; m < aps; ++m)
                strength[m] = g[2 * m] * g[2 * m] + g[2 * m + 1] * g[2 * m + 1] -
                              float(1 - present[m]);
        } else {
            for (size_t m = 0; m < aps; ++m)
                strength[m] = ap_strength(row + m * n, n) - float(1 - present[m]);
        }
        if (settings.cluster)
            for (size_t m = 0; m < aps; ++m)
                selected[m] = d_clusters[user * aps + m] & present[m];
        else if (settings.theta)
            keep_above(*settings.theta * d_network->spec().power_mw[user], selected);
        else
            keep_strongest(*settings.mu, selected);
    });
    return d_strength.data();
}

void ap_selector::find_present_aps(const cfloat* estimate)
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    for (size_t m = 0; m < d_size.aps; ++m) {
        bool heard = false;
        for (size_t k = 0; k < d_size.users && !heard; ++k)
            for (size_t i = 0; i < n; ++i)
                heard |= estimate[k * antennas + m * n + i] != 0.0f;
        d_present[m] = heard;
    }
}

void ap_selector::keep_strongest(size_t count, uint8_t* selected) const
{
    const size_t aps = d_size.aps;
    const float* strength = d_strength.data();
    const float threshold = simd::threshold_for_count(strength, d_strength.size(), count);
    uint32_t kept = 0;
#pragma omp simd simdlen(16) reduction(+ : kept)
    for (size_t m = 0; m < aps; ++m)
        kept += selected[m] = strength[m] >= threshold;
    // Among equals, the lower AP numbers stay.
    for (size_t m = aps; kept > count && m-- > 0;)
        if (strength[m] == threshold) {
            selected[m] = 0;
            --kept;
        }
}

void ap_selector::keep_above(double threshold, uint8_t* selected) const
{
    const size_t aps = d_size.aps;
    const float* strength = d_strength.data();
    uint8_t any = 0;
    for (size_t m = 0; m < aps; ++m)
        any |= selected[m] = strength[m] >= threshold;
    if (!any)
        keep_strongest(1, selected);
}

} // namespace gr::cellfree::kernel
