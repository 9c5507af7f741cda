// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/link_table.h>

#include "refusals.h"

#include <numeric>
#include <utility>

namespace gr::cellfree::kernel {

link_table::link_table(const dimensions& size, const std::vector<int64_t>& link_aps)
    : d_links(size.links()),
      d_widest(size.users),
      d_user_order(size.users),
      d_ap_order(size.aps)
{
    require_length("link_aps", link_aps.size(), size.links_per_user * size.users);
    std::iota(d_user_order.begin(), d_user_order.end(), 0);
    std::iota(d_ap_order.begin(), d_ap_order.end(), 0);
    if (link_aps.empty())
        return;

    d_first.resize(size.aps + 1);
    for (size_t k = 0; k < size.users; ++k)
        for (size_t link = 0; link < d_links; ++link) {
            const int64_t ap = link_aps[link * size.users + k];
            if (ap < (link ? d_ends.back().ap + 1 : 0) || ap >= int64_t(size.aps))
                refuse(
                    text("link_aps[", link, ", ", k, "]"),
                    ap,
                    text("below aps = ", size.aps, ", and rise along each user's links"));
            d_ends.push_back({ uint32_t(ap), uint32_t(d_first[ap + 1]++) });
        }
    d_widest = *std::max_element(d_first.begin(), d_first.end());
    std::partial_sum(d_first.begin(), d_first.end(), d_first.begin());
    d_starts.resize(d_ends.size());
    for (size_t i = 0; i < d_ends.size(); ++i)
        d_starts[d_first[d_ends[i].ap] + d_ends[i].column] = { uint32_t(i / d_links),
                                                               uint32_t(i % d_links) };
    order_users();
    order_aps();
}

// Patches grow one after another, each from a user at the edge of an earlier one.
void link_table::order_users()
{
    constexpr size_t patch_users = 256;
    const size_t users = d_user_order.size();
    std::vector<uint32_t> seeds(d_user_order.rbegin(), d_user_order.rend()), found;
    std::vector<size_t> user_patch(users), ap_patch(d_ap_order.size());
    constexpr size_t placed = SIZE_MAX;
    d_user_order.clear();
    for (size_t patch = 1; d_user_order.size() < users; ++patch) {
        while (user_patch[seeds.back()] == placed)
            seeds.pop_back();
        found.assign(1, seeds.back());
        size_t next = 0;
        for (; next < std::min(found.size(), patch_users); ++next) {
            const uint32_t k = found[next];
            d_user_order.push_back(k);
            user_patch[k] = placed;
            for (size_t link = 0; link < d_links && found.size() < 2 * patch_users;
                 ++link)
                if (const size_t m = ap_of(k, link);
                    std::exchange(ap_patch[m], patch) != patch)
                    for (size_t column = 0; column < columns(m); ++column)
                        if (const size_t i = user_at(m, column); user_patch[i] < patch) {
                            user_patch[i] = patch;
                            found.push_back(i);
                        }
        }
        if (next < found.size())
            seeds.push_back(found[next]);
    }
}

void link_table::order_aps()
{
    std::vector<uint32_t> first_use(d_ap_order.size(), UINT32_MAX);
    for (uint32_t turn = d_user_order.size(); turn-- > 0;)
        for (size_t link = 0; link < d_links; ++link)
            first_use[ap_of(d_user_order[turn], link)] = turn;
    std::stable_sort(d_ap_order.begin(), d_ap_order.end(), [&](uint32_t a, uint32_t b) {
        return first_use[a] < first_use[b];
    });
}

} // namespace gr::cellfree::kernel
