// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/detector.h"
#include "selection.h"

namespace gr::cellfree::kernel {

//! One block's selected links as lists, and the Gram matrix B = V^H Z'^-1 V that they
//! give.
class sparse_links
{
public:
    struct link {
        uint32_t ap;
        cfloat v;
        cfloat filter; //!< conj(v) / Z'
    };
    struct run {
        const link *first, *last;
        const link* begin() const { return first; }
        const link* end() const { return last; }
    };

    //! It holds up to `capacity` links.
    sparse_links(const knowledge& known, size_t capacity);

    //! Selects APs. Returns false for more links than it holds, or for an unusable state.
    bool load(const channel_state& state,
              const selection_rule& rule,
              const detector_figures& out);

    run of_user(size_t k) const
    {
        return { &d_links[d_start[k]], &d_links[d_start[k + 1]] };
    }
    const matrix<cfloat>& gram() const { return d_gram; }
    /*!
     * How badly noise stands in for the links that are not selected: their share of Z' at
     * a user's APs, over the root of the number of those APs, as a mean over the users.
     */
    double roughness() const { return d_roughness; }
    //! Z' [ap]
    const std::vector<float>& noise() const { return d_noise; }
    //! a_k = B_kk
    const std::vector<float>& strength() const { return d_strength; }
    //! The other users that share an AP with k.
    view<const uint32_t> overlapping(size_t k) const
    {
        return dense(&d_overlaps[d_overlap_start[k]],
                     1,
                     d_overlap_start[k + 1] - d_overlap_start[k]);
    }

private:
    bool gather(view<const cfloat> g, const selection_rule& rule, uint8_t* selected);
    void index_by_ap();
    void form_gram();

    dimensions d_size;
    ap_selector d_selector;
    std::vector<float> d_noise; // Z'
    double d_roughness = 0;
    std::vector<link> d_links;
    std::vector<uint32_t> d_start;                    // [user + 1]
    std::vector<std::pair<uint32_t, cfloat>> d_by_ap; // The user and v of each link
    std::vector<uint32_t> d_ap_start;                 // [ap + 2]
    matrix<cfloat> d_gram;
    std::vector<float> d_strength;
    std::vector<uint32_t> d_overlaps, d_overlap_start, d_seen_by;
};

} // namespace gr::cellfree::kernel
