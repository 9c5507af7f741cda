// SPDX-License-Identifier: GPL-3.0-or-later
#include "cooperation.h"

#include <gnuradio/cellfree/estimation/error_covariances.h>

#include "kernel/model/other_links.h"

#include <utility>

namespace gr::cellfree::kernel {

cooperation::cooperation(const knowledge& known, bool by_cluster)
    : clustered(by_cluster),
      table(known.statistics->table),
      aps_of(known.size.users),
      columns_of(known.size.aps),
      neighbours_of(known.size.users),
      d_errors(error_covariances(known)),
      d_entries(known.size.antennas_per_ap * known.size.antennas_per_ap),
      d_error_power(known.size.aps),
      d_scale(known.size.aps),
      d_neighbours(known.size.users),
      d_block(known.size.antennas_per_ap)
{
    const other_links others(*known.pilots, *known.statistics);
    for (size_t m = 0; m < known.size.aps; ++m)
        d_floor.push_back(1 + others.on_data(m));
    const size_t links = known.size.users * known.size.links();
    assign((clustered ? known.clusters() : std::vector<uint8_t>(links, 1)).data());
}

void cooperation::assign(const uint8_t* serves)
{
    const size_t aps = columns_of.size(), users = aps_of.size(), n = d_block.size();
    const size_t links = d_errors.size() / (users * d_entries);
    aps_of.assign(users, {});
    columns_of.assign(aps, {});
    d_neighbours.assign(users, {});
    d_served.assign(aps * d_entries, 0);
    d_error_power.assign(aps, 0);
    d_is_new = true;

    const auto error = dense(d_errors.data(), users * n, links * n);
    const auto error_of = [&](size_t m, size_t column) {
        return error.part(
            table->user_at(m, column) * n, table->link_at(m, column) * n, n, n);
    };
    const auto add_error = [&](size_t m, size_t column, cdouble* sums) {
        for (size_t i = 0; i < n; ++i)
            for (size_t j = 0; j < n; ++j)
                *sums++ += cdouble(error_of(m, column)[i][j]);
    };
    for (size_t m = 0; m < aps; ++m)
        for (size_t column = 0; column < table->columns(m); ++column) {
            for (size_t i = 0; i < n; ++i)
                d_error_power[m] += error_of(m, column)[i][i].real();
            if (const size_t k = table->user_at(m, column);
                serves[k * links + table->link_at(m, column)]) {
                aps_of[k].push_back({ m, column });
                columns_of[m].push_back(column);
                add_error(m, column, &d_served[m * d_entries]);
            }
        }

    user_set sharing(*table, users);
    for (size_t k : table->user_order()) {
        sharing.clear();
        sharing.add(k);
        for (size_t i = 0; serves_all() && i < users; ++i)
            sharing.add(i);
        for (size_t index = 0; !serves_all() && index < aps_of[k].size(); ++index)
            for (size_t column : columns_of[aps_of[k][index].ap])
                sharing.add(table->user_at(aps_of[k][index].ap, column));
        std::vector<size_t>& neighbours = neighbours_of[k];
        neighbours.assign(sharing.members().rbegin(), sharing.members().rend());
        std::sort(neighbours.begin(), neighbours.end() - 1);

        d_neighbours[k].resize(clustered ? aps_of[k].size() * d_entries : 0);
        for (size_t index = 0; clustered && index < aps_of[k].size(); ++index)
            sharing.at(aps_of[k][index].ap, [&](size_t, size_t column) {
                add_error(
                    aps_of[k][index].ap, column, &d_neighbours[k][index * d_entries]);
            });
    }
}

bool cooperation::scale_to(const noise_covariance<double>& z)
{
    bool has_changed = std::exchange(d_is_new, false);
    for (size_t m = 0; m < d_scale.size(); ++m) {
        z.get(m, d_block);
        const double excess =
            std::max(d_block.trace() - d_block.size() * d_floor[m], 0.0);
        const double scale = d_error_power[m] > 0 ? excess / d_error_power[m] : 0;
        has_changed |= std::exchange(d_scale[m], scale) != scale;
    }
    return has_changed;
}

void cooperation::scaled_noise(size_t ap, const cdouble* errors, small_matrix& z) const
{
    z.fill([&](size_t i, size_t j) {
        return (i == j) * d_floor[ap] + d_scale[ap] * errors[i * z.size() + j];
    });
}

void cooperation::served_noise(size_t ap, small_matrix& z) const
{
    scaled_noise(ap, &d_served[ap * d_entries], z);
}

void cooperation::neighbour_noise(size_t user, size_t index, small_matrix& z) const
{
    if (clustered)
        scaled_noise(aps_of[user][index].ap, &d_neighbours[user][index * d_entries], z);
    else
        served_noise(aps_of[user][index].ap, z);
}

} // namespace gr::cellfree::kernel
