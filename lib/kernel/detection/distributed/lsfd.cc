// SPDX-License-Identifier: GPL-3.0-or-later
#include "lsfd.h"

#include "kernel/math/partial_solver.h"

#include <cmath>
#include <numeric>

namespace gr::cellfree::kernel {

lsfd::lsfd(const dimensions& size, const cooperation& links, bool neighbours_only)
    : d_size(size),
      d_links(links),
      d_counted(links.neighbours_of),
      d_neighbours_only(neighbours_only)
{
    double bytes = 0;
    for (size_t k = 0; k < size.users; ++k) {
        if (!neighbours_only) {
            d_counted[k].resize(size.users);
            std::iota(d_counted[k].begin(), d_counted[k].end(), 0);
            std::swap(d_counted[k][k], d_counted[k].back());
        }
        bytes += sizeof(cdouble) * links.aps_of[k].size() * d_counted[k].size();
    }
    require_memory(bytes, "weights=lsfd on " + size.describe());
    for (size_t k = 0; k < size.users; ++k) {
        d_gains.emplace_back(links.aps_of[k].size(), d_counted[k].size());
        d_powers.emplace_back(links.aps_of[k].size());
    }
}

void lsfd::add(const cmatrix<double>& v,
               const cmatrix<double>& g,
               const noise_covariance<double>* z)
{
    const size_t n = d_size.antennas_per_ap;
    small_matrix noise(n);
    noise.set_identity();
    const link_table& table = *d_links.table;
    cmatrix<double> u(1, table.widest());
    user_set counted(table, d_size.users);
    for (size_t k : table.user_order()) {
        counted.assign(d_counted[k]);
        for (size_t index = 0; index < d_links.aps_of[k].size(); ++index) {
            const auto [m, own] = d_links.aps_of[k][index];
            const auto local = v.part(m * n, own, n, 1);
            simd::multiply_adjoint(u.part(0, 0, 1, table.columns(m)),
                                   local,
                                   g.block(m * n, 0, n, table.columns(m)));
            double power = 0;
            counted.at(m, [&, sums = d_gains[k][index]](size_t place, size_t column) {
                sums[place] += u[0][column];
                power += std::norm(u[0][column]);
            });
            if (z)
                d_neighbours_only ? d_links.neighbour_noise(k, index, noise)
                                  : z->get(m, noise);
            power += noise.power_of(local);
            d_powers[k][index] += power;
        }
    }
    ++d_blocks;
}

double lsfd::spread(size_t user, size_t index) const
{
    const double power = d_powers[user][index] / d_blocks;
    double coherent = 0;
    for (size_t i = 0; i < d_gains[user].cols; ++i)
        coherent += std::norm(d_gains[user][index][i] / double(d_blocks));
    return std::max(power - coherent, 1e-14 * power);
}

// This is MMSE again, with the mean gains for channels and the spread for noise.
cmatrix<double> lsfd::best_weights() const
{
    cmatrix<double> weights(d_size.aps, d_links.table->widest());
    size_t most_users = 1;
    for (const auto& counted : d_counted)
        most_users = std::max(most_users, counted.size());
    partial_solver<double> solver(d_size.links(), most_users);
    std::vector<double> scale(d_size.links());
    for (size_t k = 0; k < d_size.users; ++k) {
        const cmatrix<double>& gains = d_gains[k];
        if (gains.rows == 0)
            continue;
        for (size_t index = 0; index < gains.rows; ++index) {
            const double noise = spread(k, index);
            scale[index] = noise > 0 ? 1 / std::sqrt(noise) : 0;
            for (size_t i = 0; i < gains.cols; ++i)
                solver.channel(gains.rows, gains.cols)[index][i] =
                    gains[index][i] * (scale[index] / d_blocks);
        }
        const cdouble* white = solver.solve(gains.rows, gains.cols);
        for (size_t index = 0; index < gains.rows; ++index)
            weights[d_links.aps_of[k][index].ap][d_links.aps_of[k][index].column] =
                scale[index] * white[index];
    }
    return weights;
}

double lsfd::sinr(size_t user, const cmatrix<double>& weights) const
{
    const cmatrix<double>& gains = d_gains[user];
    std::vector<cdouble> through(gains.cols);
    double disturbance = 0;
    for (size_t index = 0; index < gains.rows; ++index) {
        const cdouble a =
            weights[d_links.aps_of[user][index].ap][d_links.aps_of[user][index].column];
        disturbance += std::norm(a) * spread(user, index);
        for (size_t i = 0; i < gains.cols; ++i)
            through[i] += std::conj(a) * gains[index][i] / double(d_blocks);
    }
    for (size_t i = 0; i + 1 < gains.cols; ++i)
        disturbance += std::norm(through[i]);
    return disturbance > 0 ? std::norm(through.back()) / disturbance : 0;
}

} // namespace gr::cellfree::kernel
