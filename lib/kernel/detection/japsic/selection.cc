// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

ap_selector::ap_selector(const knowledge& known)
    : d_known(known),
      d_size(known.size),
      d_heard(d_size.aps),
      d_present(d_size.links()),
      d_absent(d_size.links()),
      d_kept(round_up(d_size.links(), vector_bytes)),
      d_strength(d_kept.size(), -1)
{
}

void ap_selector::select(view<const cfloat> estimate,
                         const selection_rule& rule,
                         uint8_t* selected)
{
    const size_t links = d_size.links();
    find_present_aps(estimate);
    for (size_t k = 0; k < d_size.users; ++k, selected += links)
        if (rule.selects() || d_size.links_per_user)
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
    for (size_t link = 0; link < d_size.links_per_user; ++link) {
        d_present[link] = d_heard[d_known.statistics->table->ap_of(user, link)];
        d_absent[link] = !d_present[link];
    }
    simd::vectorised([&, links = d_size.links(), n = d_size.antennas_per_ap] {
        float* strength = d_strength.data();
        const uint8_t* present = d_present.data();
        const float* absent = d_absent.data();
        const float* g = reinterpret_cast<const float*>(row);
        if (n == 1) {
            simd::for_each(links, [=](size_t m) {
                strength[m] =
                    g[2 * m] * g[2 * m] + g[2 * m + 1] * g[2 * m + 1] - absent[m];
            });
        } else {
            for (size_t m = 0; m < links; ++m)
                strength[m] = ap_strength(row + m * n, n) - absent[m];
        }
        if (const uint8_t* fixed = rule.cluster ? d_clusters.data() : rule.given)
            for (size_t m = 0; m < links; ++m)
                selected[m] = fixed[user * links + m] & present[m];
        else if (rule.theta)
            keep_above(*rule.theta * d_known.pilots->power_mw[user], selected);
        else if (rule.mu)
            keep_strongest(*rule.mu, selected);
        else
            std::copy_n(present, links, selected);
    });
    return d_strength.data();
}

void ap_selector::find_present_aps(view<const cfloat> estimate)
{
    const size_t n = d_size.antennas_per_ap;
    const link_table& table = *d_known.statistics->table;
    for (size_t m : table.ap_order()) {
        bool heard = false;
        for (size_t column = 0; column < table.columns(m) && !heard; ++column)
            for (size_t i = 0; i < n; ++i)
                heard |= estimate[table.user_at(m, column)]
                                 [table.link_at(m, column) * n + i] != 0.0f;
        d_heard[m] = heard;
    }
    for (size_t m = 0; table.is_dense() && m < d_size.aps; ++m) {
        d_present[m] = d_heard[m];
        d_absent[m] = !d_heard[m];
    }
}

void ap_selector::keep_strongest(size_t count, uint8_t* selected)
{
    const size_t links = d_size.links();
    const float* strength = d_strength.data();
    const float threshold =
        simd::threshold_for_count(strength, round_up(links, matrix<float>::lanes), count);
    uint8_t* marks = d_kept.data();
    uint32_t kept = 0;
    const size_t padded = d_kept.size();
#pragma omp simd reduction(+ : kept)
    for (size_t m = 0; m < padded; ++m)
        kept += marks[m] = strength[m] >= threshold;
    std::copy_n(marks, links, selected);
    // Among equals, the lower AP numbers stay.
    for (size_t m = links; kept > count && m-- > 0;)
        if (strength[m] == threshold) {
            selected[m] = 0;
            --kept;
        }
}

void ap_selector::keep_above(double threshold, uint8_t* selected)
{
    const size_t links = d_size.links();
    const float* strength = d_strength.data();
    uint8_t any = 0;
    for (size_t m = 0; m < links; ++m)
        any |= selected[m] = strength[m] >= threshold;
    if (!any)
        keep_strongest(1, selected);
}

} // namespace gr::cellfree::kernel
