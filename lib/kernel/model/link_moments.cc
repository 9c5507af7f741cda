// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_moments.h"

#include <cmath>

namespace gr::cellfree::kernel {

link_power::link_power(const link_statistics& links, size_t link, size_t user)
    : scattered(links.gain(link, user))
{
    if (links.rician_k_db.empty())
        return;
    const double k = std::pow(10, links.rician_k_db[link * links.size.users + user] / 10);
    scattered /= 1 + k;
    direct = k * scattered;
}

void scattering(const link_statistics& links,
                size_t link,
                size_t user,
                small_matrix& correlation)
{
    const size_t n = correlation.size(), at = link * links.size.users + user;
    if (links.correlation.empty())
        correlation.set_identity();
    else
        correlation.load(dense(&links.correlation[at * n * n], n, n), 0);
}

std::vector<cdouble> link_means(const knowledge& known)
{
    const link_statistics& links = *known.statistics;
    const size_t n = known.size.antennas_per_ap, users = known.size.users;
    std::vector<cdouble> means;
    for (size_t k = 0; known.has_mean && k < users; ++k)
        for (size_t link = 0; link < known.size.links(); ++link) {
            const double power =
                known.pilots->power_mw[k] * link_power(links, link, k).direct;
            const double degrees =
                known.user_phase_deg[k] + known.ap_phase_deg[links.table->ap_of(k, link)];
            for (size_t i = 0; i < n; ++i)
                means.push_back(std::polar(std::sqrt(power), degrees * M_PI / 180) *
                                links.los[(link * users + k) * n + i]);
        }
    return means;
}

void link_covariance(const knowledge& known,
                     size_t link,
                     size_t user,
                     small_matrix& covariance)
{
    const link_statistics& links = *known.statistics;
    const link_power power(links, link, user);
    const size_t first = (link * known.size.users + user) * covariance.size();
    const cdouble* los =
        power.direct > 0 && !known.has_mean ? &links.los[first] : nullptr;
    scattering(links, link, user, covariance);
    covariance.fill([&](size_t i, size_t j) {
        return power.scattered * covariance(i, j) +
               (los ? power.direct * los[i] * std::conj(los[j]) : 0);
    });
}

} // namespace gr::cellfree::kernel
