// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse_links.h"

#include "kernel/detection/figures.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <cstring>
#include <utility>

namespace gr::cellfree::kernel {

sparse_links::sparse_links(const knowledge& known, size_t capacity)
    : d_size(known.size),
      d_selector(known),
      d_noise(d_size.aps),
      d_links(capacity + 1),
      d_start(d_size.users + 1),
      d_by_ap(capacity),
      d_ap_start(d_size.aps + 2),
      d_gram(d_size.users, d_size.users),
      d_strength(d_size.users),
      d_overlaps(d_size.users * d_size.users),
      d_overlap_start(d_size.users + 1),
      d_seen_by(d_size.users)
{
}

bool sparse_links::load(const channel_state& state,
                        const selection_rule& rule,
                        const detector_figures& out)
{
    if (!gather(state.g, rule, out.selected))
        return false;
    const cfloat* z = state.z[0];
    for (size_t m = 0; m < d_size.aps; ++m) {
        d_noise[m] += z[m].real();
        if (!(z[m].real() > 0 && std::isfinite(d_noise[m])))
            return false;
    }
    d_roughness = 0;
    for (size_t k = 0; k < d_size.users; ++k) {
        double signal = 0, disturbance = 0, strength = 0, unselected = 0;
        for (size_t i = d_start[k]; i < d_start[k + 1]; ++i) {
            link& one = d_links[i];
            one.filter = std::conj(one.v) / d_noise[one.ap];
            signal += std::norm(cdouble(one.v));
            disturbance += std::norm(cdouble(one.v)) * z[one.ap].real();
            const double weight = std::norm(cdouble(one.v)) / d_noise[one.ap];
            strength += weight;
            unselected += weight * (1 - z[one.ap].real() / d_noise[one.ap]);
        }
        if (strength > 0)
            d_roughness += unselected / strength /
                           std::sqrt(d_start[k + 1] - d_start[k]) / d_size.users;
        out.ideal[k] = reportable_sinr(signal * signal, disturbance);
    }
    index_by_ap();
    form_gram();
    return true;
}

// The only pass over the whole state, which is far larger than any cache.
bool sparse_links::gather(view<const cfloat> g,
                          const selection_rule& rule,
                          uint8_t* selected)
{
    const size_t aps = d_size.aps;
    std::fill(d_noise.begin(), d_noise.end(), 0.0f);
    d_selector.find_present_aps(g);
    size_t count = 0;
    for (size_t k = 0; k < d_size.users; ++k, selected += aps) {
        const float* strength = d_selector.select_for_user(k, g[k], rule, selected);
        simd::vectorised([aps, strength, selected, noise = d_noise.data()] {
#pragma omp simd
            for (size_t m = 0; m < aps; ++m)
                noise[m] += float(1 - selected[m]) * (strength[m] < 0 ? 0 : strength[m]);
        });
        for (size_t m = 0; const void* found = std::memchr(selected + m, 1, aps - m);
             ++m) {
            if (count == d_by_ap.size())
                return false;
            m = static_cast<const uint8_t*>(found) - selected;
            d_links[count++] = { uint32_t(m), g[k][m], 0 };
        }
        d_start[k + 1] = count;
    }
    return count > 0;
}

// A counting sort. Afterwards AP m's links are from d_ap_start[m] to d_ap_start[m + 1].
void sparse_links::index_by_ap()
{
    std::fill(d_ap_start.begin(), d_ap_start.end(), 0);
    for (size_t i = 0; i < d_start.back(); ++i)
        ++d_ap_start[d_links[i].ap + 2];
    std::partial_sum(d_ap_start.begin(), d_ap_start.end(), d_ap_start.begin());
    for (uint32_t k = 0; k < d_size.users; ++k)
        for (const link& one : of_user(k))
            d_by_ap[d_ap_start[one.ap + 1]++] = { k, one.v };
}

void sparse_links::form_gram()
{
    for (size_t k = 0; k < d_size.users; ++k) {
        d_gram[k][k] = 0;
        for (size_t i = d_overlap_start[k]; i < d_overlap_start[k + 1]; ++i)
            d_gram[k][d_overlaps[i]] = 0;
    }
    std::fill(d_seen_by.begin(), d_seen_by.end(), UINT32_MAX);
    uint32_t count = 0;
    for (uint32_t k = 0; k < d_size.users; ++k) {
        cfloat* row = d_gram[k];
        d_seen_by[k] = k;
        for (const link& one : of_user(k))
            for (size_t j = d_ap_start[one.ap]; j < d_ap_start[one.ap + 1]; ++j) {
                const auto& [other, v] = d_by_ap[j];
                row[other] += one.filter * v;
                d_overlaps[count] = other;
                count += std::exchange(d_seen_by[other], k) != k;
            }
        d_strength[k] = row[k].real();
        d_overlap_start[k + 1] = count;
    }
}

} // namespace gr::cellfree::kernel
