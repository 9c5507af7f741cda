// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

ap_selector::ap_selector(const knowledge& known)
    : d_known(known),
      d_size(known.size),
      d_present(d_size.aps),
      d_absent(d_size.aps),
      d_kept(round_up(d_size.aps, vector_bytes)),
      d_strength(d_kept.size(), -1)
{
}

void ap_selector::select(view<const cfloat> estimate,
                         const selection_rule& rule,
                         uint8_t* selected)
{
    const size_t aps = d_size.aps;
    find_present_aps(estimate);
    for (size_t k = 0; k < d_size.users; ++k, selected += aps)
        if (rule.selects())
            select_for_user(k, estimate[k], rule, selected);
        else
            std::copy(d_present.begin(), d_present.end(), selected);
}

const float* ap_selector::select_for_user(size_t user,
                                          const cfloat* row,
                                          const selection_rule& rule,
                                          uint8_t* selected)
{
    if (rule.cluster && d_clusters.empty())
        d_clusters = d_known.clusters();
    simd::vectorised([&, aps = d_size.aps, n = d_size.antennas_per_ap] {
        float* strength = d_strength.data();
        const uint8_t* present = d_present.data();
        const float* absent = d_absent.data();
        const float* g = reinterpret_cast<const float*>(row);
        if (n == 1) {
            simd::for_each(aps, [=](size_t m) {
                strength[m] =
                    g[2 * m] * g[2 * m] + g[2 * m + 1] * g[2 * m + 1] - absent[m];
            });
        } else {
            for (size_t m = 0; m < aps; ++m)
                strength[m] = ap_strength(row + m * n, n) - absent[m];
        }
        if (const uint8_t* fixed = rule.cluster ? d_clusters.data() : rule.given)
            for (size_t m = 0; m < aps; ++m)
                selected[m] = fixed[user * aps + m] & present[m];
        else if (rule.theta)
            keep_above(*rule.theta * d_known.pilots->power_mw[user], selected);
        else
            keep_strongest(*rule.mu, selected);
    });
    return d_strength.data();
}

void ap_selector::find_present_aps(view<const cfloat> estimate)
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t m = 0; m < d_size.aps; ++m) {
        bool heard = false;
        for (size_t k = 0; k < d_size.users && !heard; ++k)
            for (size_t i = 0; i < n; ++i)
                heard |= estimate[k][m * n + i] != 0.0f;
        d_present[m] = heard;
        d_absent[m] = !heard;
    }
}

void ap_selector::keep_strongest(size_t count, uint8_t* selected)
{
    const size_t aps = d_size.aps;
    const float* strength = d_strength.data();
    const float threshold =
        simd::threshold_for_count(strength, round_up(aps, matrix<float>::lanes), count);
    uint8_t* marks = d_kept.data();
    uint32_t kept = 0;
    const size_t padded = d_kept.size();
#pragma omp simd reduction(+ : kept)
    for (size_t m = 0; m < padded; ++m)
        kept += marks[m] = strength[m] >= threshold;
    std::copy_n(marks, aps, selected);
    // Among equals, the lower AP numbers stay.
    for (size_t m = aps; kept > count && m-- > 0;)
        if (strength[m] == threshold) {
            selected[m] = 0;
            --kept;
        }
}

void ap_selector::keep_above(double threshold, uint8_t* selected)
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
