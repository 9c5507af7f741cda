// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_estimators.h"
#include <gnuradio/cellfree/estimation/error_covariances.h>

#include "kernel/math/decompositions.h"
#include "kernel/model/other_links.h"

#include <cmath>
#include <map>

namespace gr::cellfree::kernel {

std::vector<std::vector<size_t>> users_by_pilot(const knowledge& known)
{
    known.statistics->require_gains("an estimator with known statistics");
    std::map<int64_t, std::vector<size_t>> by_pilot;
    for (size_t k = 0; k < known.size.users; ++k)
        by_pilot[known.pilots->pilot_index[k]].push_back(k);
    std::vector<std::vector<size_t>> groups;
    for (auto& entry : by_pilot)
        groups.push_back(std::move(entry.second));
    return groups;
}

// With Psi = I + tau_p sum of q_i R_i over a pilot's users, the gain is sqrt(p q) R
// Psi^-1. The error p (R - tau_p q R Psi^-1 R) would cancel, so it is p R Psi^-1 times
// the rest of Psi.
void for_each_estimator(const knowledge& known, const link_visitor& visit)
{
    const auto &p = known.pilots->power_mw, &q = known.pilots->pilot_power_mw;
    const small_matrix zero(known.size.antennas_per_ap);
    small_matrix psi = zero, inverse = zero, after = zero, gain = zero, error = zero;
    const link_table& table = *known.statistics->table;
    const other_links others(*known.pilots, *known.statistics);
    std::vector<double> energies(known.size.tau_p);
    for (const auto& users : users_by_pilot(known))
        for (size_t t = 0; t < known.size.tau_p; ++t)
            energies[known.pilots->pilot_index[users.front()]] +=
                std::norm(cdouble(known.pilots->matrix()[t][users.front()]));
    std::vector<small_matrix> r(table.widest(), zero), rest(r);
    std::vector<std::vector<size_t>> columns_of(known.size.tau_p);

    for (size_t m = 0; m < known.size.aps; ++m) {
        for (size_t column = 0; column < table.columns(m); ++column)
            columns_of[known.pilots->pilot_index[table.user_at(m, column)]].push_back(
                column);
        for (size_t pilot = 0; pilot < columns_of.size(); ++pilot) {
            std::vector<size_t>& columns = columns_of[pilot];
            if (columns.empty())
                continue;
            const double energy = energies[pilot];
            psi.set_identity(1 + energy * others.on_pilot(m, pilot));
            for (size_t i = 0; i < columns.size(); ++i) {
                const size_t k = table.user_at(m, columns[i]);
                link_covariance(known, table.link_at(m, columns[i]), k, r[i]);
                rest[i] = psi;
                psi.add(r[i], energy * q[k]);
            }
            covariance_inverse(psi, inverse);
            after = zero;
            for (size_t i = columns.size(); i-- > 0;) {
                const size_t k = table.user_at(m, columns[i]);
                rest[i].add(after);
                after.add(r[i], energy * q[k]);
                gain.set_product(r[i], inverse);
                error.set_product(gain, rest[i]);
                const double amplitude = std::sqrt(p[k] * q[k]);
                gain.fill([&](size_t a, size_t b) { return amplitude * gain(a, b); });
                error.fill([&](size_t a, size_t b) { return p[k] * error(a, b); });
                visit(m, table.link_at(m, columns[i]), k, gain, error);
            }
            columns.clear();
        }
    }
}

std::vector<cfloat> error_covariances(const knowledge& known)
{
    const size_t n = known.size.antennas_per_ap, antennas = known.size.link_antennas();
    std::vector<cfloat> errors(known.size.users * n * antennas);
    for_each_estimator(
        known,
        [&](size_t, size_t link, size_t k, const auto&, const small_matrix& error) {
            error.store(dense(&errors[k * n * antennas], n, antennas), link);
        });
    return errors;
}

} // namespace gr::cellfree::kernel
