// SPDX-License-Identifier: GPL-3.0-or-later
#include "cooperation.h"

#include <gnuradio/cellfree/estimation/error_covariances.h>

namespace gr::cellfree::kernel {

cooperation::cooperation(const knowledge& known, bool by_cluster)
    : clustered(by_cluster),
      aps_of(known.size.users),
      users_of(known.size.aps),
      neighbours_of(known.size.users),
      d_errors(error_covariances(known)),
      d_entries(known.size.antennas_per_ap * known.size.antennas_per_ap),
      d_error_power(known.size.aps),
      d_scale(known.size.aps),
      d_neighbours(known.size.users),
      d_block(known.size.antennas_per_ap)
{
    const size_t links = known.size.users * known.size.aps;
    assign((clustered ? known.clusters() : std::vector<uint8_t>(links, 1)).data());
}

void cooperation::assign(const uint8_t* serves)
{
    const size_t aps = users_of.size(), users = aps_of.size(), n = d_block.size();
    for (auto* lists : { &aps_of, &users_of, &neighbours_of })
        lists->assign(lists->size(), {});
    d_neighbours.assign(users, {});
    d_error_power.assign(aps, 0);
    d_served.clear();
    for (size_t k = 0; k < users; ++k)
        for (size_t m = 0; m < aps; ++m)
            if (serves[k * aps + m]) {
                aps_of[k].push_back(m);
                users_of[m].push_back(k);
            }

    const auto error = dense(d_errors.data(), users * n, aps * n);
    const auto append_sum = [&](size_t m, const auto& over, std::vector<cdouble>& sums) {
        for (size_t entry = 0; entry < d_entries; ++entry) {
            cdouble sum = 0;
            for (size_t k : over)
                sum += cdouble(error[k * n + entry / n][m * n + entry % n]);
            sums.push_back(sum);
        }
    };
    for (size_t m = 0; m < aps; ++m) {
        append_sum(m, users_of[m], d_served);
        for (size_t row = 0; row < users * n; ++row)
            d_error_power[m] += error[row][m * n + row % n].real();
    }
    for (size_t k = 0; k < users; ++k) {
        std::vector<uint8_t> shares(users, !clustered);
        for (size_t index = 0; clustered && index < aps_of[k].size(); ++index)
            for (size_t i : users_of[aps_of[k][index]])
                shares[i] = 1;
        for (size_t i = 0; i < users; ++i)
            if (shares[i] && i != k)
                neighbours_of[k].push_back(i);
        neighbours_of[k].push_back(k);
        for (size_t index = 0; clustered && index < aps_of[k].size(); ++index)
            append_sum(aps_of[k][index], neighbours_of[k], d_neighbours[k]);
    }
}

void cooperation::scale_to(const noise_covariance<double>& z)
{
    for (size_t m = 0; m < d_scale.size(); ++m) {
        z.get(m, d_block);
        const double excess = std::max(d_block.trace() - d_block.size(), 0.0);
        d_scale[m] = d_error_power[m] > 0 ? excess / d_error_power[m] : 0;
    }
}

void cooperation::scaled_noise(size_t ap, const cdouble* errors, small_matrix& z) const
{
    z.fill([&](size_t i, size_t j) {
        return double(i == j) + d_scale[ap] * errors[i * z.size() + j];
    });
}

void cooperation::served_noise(size_t ap, small_matrix& z) const
{
    scaled_noise(ap, &d_served[ap * d_entries], z);
}

void cooperation::neighbour_noise(size_t user, size_t index, small_matrix& z) const
{
    if (clustered)
        scaled_noise(aps_of[user][index], &d_neighbours[user][index * d_entries], z);
    else
        served_noise(index, z);
}

} // namespace gr::cellfree::kernel
