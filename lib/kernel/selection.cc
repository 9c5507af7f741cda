// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection.h"

#include "simd/vectorised.h"

namespace gr::cellfree::kernel {

size_t count_links(const uint8_t* selected, size_t size)
{
    return simd::vectorised([=] {
        uint32_t count = 0;
#pragma omp simd reduction(+ : count)
        for (size_t i = 0; i < size; ++i)
            count += selected[i] != 0;
        return count;
    });
}

ap_selector::ap_selector(const network& net)
    : d_size(net.size()),
      d_power_mw(net.spec().power_mw),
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
    for (size_t k = 0; k < d_size.users; ++k, estimate += aps, selected += aps)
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
    simd::vectorised([&, aps = d_size.aps] {
        float* strength = d_strength.data();
        const uint8_t* present = d_present.data();
        const float* g = reinterpret_cast<const float*>(row);
#pragma omp simd simdlen(16)
        for (size_t m = 0; m < aps; ++m)
            strength[m] =
                g[2 * m] * g[2 * m] + g[2 * m + 1] * g[2 * m + 1] - float(1 - present[m]);
        if (settings.theta)
            keep_above(*settings.theta * d_power_mw[user], selected);
        else
            keep_strongest(*settings.mu, selected);
    });
    return d_strength.data();
}

void ap_selector::find_present_aps(const cfloat* estimate)
{
    for (size_t m = 0; m < d_size.aps; ++m) {
        size_t k = 0;
        while (k < d_size.users && estimate[k * d_size.aps + m] == 0.0f)
            ++k;
        d_present[m] = k < d_size.users;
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
