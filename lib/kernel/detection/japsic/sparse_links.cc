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
      d_table(known.statistics->table),
      d_capacity(capacity),
      d_selector(known),
      d_noise(d_size.aps),
      d_blocks(d_size.antennas_per_ap > 1 ? d_size.antennas_per_ap : 0,
               d_size.antennas()),
      d_block(d_size.antennas_per_ap),
      d_factors(d_size.antennas_per_ap),
      d_by_user(d_size.users, capacity),
      d_place(d_size.users),
      d_strength(d_size.users),
      d_strength_by_turn(d_size.users),
      d_by_strength(d_size.users),
      d_turn_of(d_size.users),
      d_number_of(d_size.antennas()),
      d_by_turn(d_size.users, capacity),
      d_by_antenna(d_size.antennas() + 1, capacity)
{
    for (size_t place = 0; place < d_size.users; ++place)
        d_place[d_table->user_order()[place]] = place;
    d_earlier.reserve(capacity);
    d_waiting.reserve(d_size.users);
    d_user_of.reserve(d_size.users);
}

bool sparse_links::load(const channel_state& state,
                        const selection_rule& rule,
                        const detector_figures& out)
{
    if (!gather(state.g, rule, out.selected) || !invert_noise(state.z) ||
        !make_filters(state.z, out.ideal))
        return false;
    order_by_falling(d_strength.data(), d_by_strength);
    plan_turns();
    index_by_antenna();
    return true;
}

// The only pass over the whole state, which is far larger than any cache.
bool sparse_links::gather(view<const cfloat> g,
                          const selection_rule& rule,
                          uint8_t* all_selected)
{
    const size_t links = d_size.links(), n = d_size.antennas_per_ap;
    std::fill(d_noise.begin(), d_noise.end(), 0.0f);
    d_blocks.set_zero();
    d_by_user.items.clear();
    d_selector.find_present_aps(g);
    for (size_t k : d_table->user_order()) {
        uint8_t* selected = all_selected + k * links;
        const float* strength = d_selector.select_for_user(k, g[k], rule, selected);
        if (d_table->is_dense())
            simd::vectorised([links, strength, selected, noise = d_noise.data()] {
#pragma omp simd
                for (size_t m = 0; m < links; ++m)
                    noise[m] +=
                        float(1 - selected[m]) * (strength[m] < 0 ? 0 : strength[m]);
            });
        else
            add_unselected(k, g[k], selected);
        for (size_t link = 0;
             const void* found = std::memchr(selected + link, 1, links - link);
             ++link) {
            if (d_by_user.items.size() + n > d_capacity)
                return false;
            link = static_cast<const uint8_t*>(found) - selected;
            for (size_t i = 0; i < n; ++i)
                d_by_user.items.push_back(
                    { uint32_t(d_table->ap_of(k, link) * n + i), g[k][link * n + i], 0 });
        }
        d_by_user.end_list(d_place[k]);
    }
    return !d_by_user.items.empty();
}

void sparse_links::add_unselected(size_t user, const cfloat* g, const uint8_t* selected)
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t link = 0; link < d_size.links(); ++link, g += n) {
        const size_t m = d_table->ap_of(user, link);
        if (n == 1)
            d_noise[m] += float(1 - selected[link]) * std::norm(*g);
        else
            for (size_t i = 0; !selected[link] && i < n; ++i)
                for (size_t j = 0; j < n; ++j)
                    d_blocks[i][m * n + j] += cdouble(g[i]) * cdouble(std::conj(g[j]));
    }
}

bool sparse_links::invert_noise(view<const cfloat> z)
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t m = 0; m < d_size.aps; ++m) {
        if (n == 1) {
            d_noise[m] += z[0][m].real();
            if (!(z[0][m].real() > 0 && std::isfinite(d_noise[m])))
                return false;
            continue;
        }
        d_block.fill([&](size_t i, size_t j) {
            return d_blocks[i][m * n + j] + cdouble(z[i][m * n + j]);
        });
        if (!d_factors.factor(d_block))
            return false;
        d_factors.invert(d_block);
        d_block.store(d_blocks, m);
    }
    return true;
}

bool sparse_links::make_filters(view<const cfloat> z, float* ideal)
{
    const size_t n = d_size.antennas_per_ap;
    d_roughness = 0;
    for (size_t place = 0; place < d_size.users; ++place) {
        const size_t k = d_table->user_order()[place], count = d_by_user[place].size();
        double signal = 0, disturbance = 0, strength = 0, unselected = 0;
        link* at_ap = d_by_user.items.data() + d_by_user.starts[place];
        for (const link* end = at_ap + count; at_ap < end; at_ap += n)
            for (size_t i = 0, first = at_ap->antenna; i < n; ++i) {
                const cdouble v = at_ap[i].v;
                cdouble whitened = n == 1 ? v / double(d_noise[first]) : 0, coloured = 0;
                for (size_t j = 0; j < n; ++j) {
                    whitened += n == 1 ? 0 : d_blocks[i][first + j] * cdouble(at_ap[j].v);
                    coloured += cdouble(z[i][first + j]) * cdouble(at_ap[j].v);
                }
                at_ap[i].filter = cfloat(std::conj(whitened));
                const double weight = (std::conj(whitened) * v).real();
                signal += std::norm(v);
                disturbance += (std::conj(v) * coloured).real();
                strength += weight;
                unselected +=
                    n == 1 ? weight * (1 - z[0][first].real() / d_noise[first]) : 0;
            }
        if (!(strength < 1e30))
            return false;
        if (strength > 0)
            d_roughness += unselected / strength / std::sqrt(count) / d_size.users;
        d_strength[k] = strength;
        ideal[k] = reportable_sinr(signal * signal, disturbance);
    }
    return true;
}

// Users come up in the table's order, and each first waits for the stronger ones at its
// APs.
void sparse_links::plan_turns()
{
    std::vector<uint32_t>& last_at = d_number_of;
    std::fill(last_at.begin(), last_at.end(), none);
    d_earlier.resize(d_by_user.items.size());
    for (size_t k : d_by_strength)
        for (size_t i = d_by_user.starts[d_place[k]];
             i < d_by_user.starts[d_place[k] + 1];
             ++i)
            d_earlier[i] = std::exchange(last_at[d_by_user.items[i].antenna], k);

    std::fill(d_turn_of.begin(), d_turn_of.end(), none);
    d_user_of.clear();
    const auto wait = [&](uint32_t k) {
        if (k != none && d_turn_of[k] == none)
            d_waiting.emplace_back(k, d_by_user.starts[d_place[k]]);
    };
    for (size_t first : d_table->user_order())
        for (wait(first); !d_waiting.empty();)
            if (auto& [k, next] = d_waiting.back();
                next < d_by_user.starts[d_place[k] + 1]) {
                wait(d_earlier[next++]);
            } else {
                d_turn_of[k] = d_user_of.size();
                d_user_of.push_back(k);
                d_waiting.pop_back();
            }

    std::fill(d_number_of.begin(), d_number_of.end(), none);
    uint32_t numbers = 0;
    d_by_turn.items.clear();
    for (size_t turn = 0; turn < d_size.users; ++turn) {
        for (link one : d_by_user[d_place[d_user_of[turn]]]) {
            uint32_t& number = d_number_of[one.antenna];
            one.antenna = number = number == none ? numbers++ : number;
            d_by_turn.items.push_back(one);
        }
        d_by_turn.end_list(turn);
        d_strength_by_turn[turn] = d_strength[d_user_of[turn]];
    }
    for (uint32_t& number : d_number_of)
        number = number == none ? numbers++ : number;
}

// A counting sort.
void sparse_links::index_by_antenna()
{
    std::vector<uint32_t>& starts = d_by_antenna.starts;
    std::fill(starts.begin(), starts.end(), 0);
    for (const link& one : d_by_turn.items)
        ++starts[one.antenna + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    d_by_antenna.items.resize(d_by_turn.items.size());
    for (uint32_t turn = 0; turn < d_size.users; ++turn)
        for (const link& one : of_turn(turn))
            d_by_antenna.items[starts[one.antenna + 1]++] = { turn, one.v };
}

} // namespace gr::cellfree::kernel
