// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/detector.h"
#include "kernel/math/cholesky.h"
#include "selection.h"

namespace gr::cellfree::kernel {

//! Lists that lie one after another. Once they have grown, they allocate nothing.
template <class T>
struct lists {
    struct run {
        const T *first, *last;
        const T* begin() const { return first; }
        const T* end() const { return last; }
        size_t size() const { return last - first; }
    };

    lists(size_t count, size_t capacity) : starts(count + 1) { items.reserve(capacity); }
    run operator[](size_t index) const
    {
        return { items.data() + starts[index], items.data() + starts[index + 1] };
    }
    void end_list(size_t index) { starts[index + 1] = items.size(); }

    std::vector<T> items;
    std::vector<uint32_t> starts;
};

/*!
 * One block's selected links as lists, by turn in a stage.
 *
 * A stage takes the users by falling strength, but that matters only among those who
 * share an AP. The turns here give the same result, and stay in one part of the network
 * for a while. Antennas are numbered as the turns reach them.
 */
class sparse_links
{
public:
    //! To one antenna.
    struct link {
        uint32_t antenna;
        cfloat v;
        cfloat filter; //!< conj(Z'^-1 v)
    };
    struct arrival {
        uint32_t turn;
        cfloat v;
    };

    //! It holds up to `capacity` links.
    sparse_links(const knowledge& known, size_t capacity);

    //! Selects APs. Returns false for more links than it holds, or for an unusable state.
    bool load(const channel_state& state,
              const selection_rule& rule,
              const detector_figures& out);

    lists<link>::run of_turn(size_t turn) const { return d_by_turn[turn]; }
    lists<arrival>::run at_antenna(size_t antenna) const { return d_by_antenna[antenna]; }
    size_t user_of(size_t turn) const { return d_user_of[turn]; }
    size_t turn_of(size_t user) const { return d_turn_of[user]; }
    const std::vector<size_t>& users_by_strength() const { return d_by_strength; }
    //! The number here of an antenna of the network.
    size_t number_of(size_t antenna) const { return d_number_of[antenna]; }
    //! a_k = v_k^H Z'^-1 v_k
    float strength(size_t turn) const { return d_strength_by_turn[turn]; }
    /*!
     * How badly noise stands in for the links that are not selected: their share of Z' at
     * a user's APs, over the root of the number of those APs, as a mean over the users.
     * Only for single antennas.
     */
    double roughness() const { return d_roughness; }

private:
    static constexpr uint32_t none = UINT32_MAX;

    bool gather(view<const cfloat> g, const selection_rule& rule, uint8_t* selected);
    void add_unselected(size_t user, const cfloat* g, const uint8_t* selected);
    bool invert_noise(view<const cfloat> z);
    bool make_filters(view<const cfloat> z, float* ideal);
    void plan_turns();
    void index_by_antenna();

    const dimensions d_size;
    const std::shared_ptr<const link_table> d_table;
    const size_t d_capacity;
    ap_selector d_selector;
    std::vector<float> d_noise; // [ap]: Z' for single antennas
    matrix<cdouble> d_blocks;   // Otherwise Z' and then its inverse, laid out as Z
    small_matrix d_block;
    cholesky d_factors;
    double d_roughness = 0;

    lists<link> d_by_user; // In the table's order of users, with the network's antennas
    std::vector<uint32_t> d_place; // [user], in that order
    std::vector<float> d_strength, d_strength_by_turn;
    std::vector<size_t> d_by_strength;
    // For each of d_by_user's links, the user before this one at its antenna:
    std::vector<uint32_t> d_earlier;
    std::vector<std::pair<uint32_t, uint32_t>> d_waiting; // Users, and their next links
    std::vector<uint32_t> d_user_of, d_turn_of, d_number_of;
    lists<link> d_by_turn;
    lists<arrival> d_by_antenna;
};

} // namespace gr::cellfree::kernel
