// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_statistics.h"

#include <gnuradio/cellfree/estimation/estimator.h>

#include <cmath>
#include <map>

namespace gr::cellfree::kernel {

link_power::link_power(const network& net, size_t ap, size_t user)
    : scattered(net.gain(ap, user))
{
    if (net.spec().rician_k_db.empty())
        return;
    const double k =
        std::pow(10, net.spec().rician_k_db[ap * net.size().users + user] / 10);
    scattered /= 1 + k;
    direct = k * scattered;
}

void scattering(const network& net, size_t ap, size_t user, small_matrix& correlation)
{
    const size_t n = correlation.size(), link = ap * net.size().users + user;
    if (net.spec().correlation.empty())
        correlation.set_identity();
    else
        correlation.load(dense(&net.spec().correlation[link * n * n], n, n), 0);
}

bool has_mean(const network& net)
{
    return !net.spec().los.empty() && net.keeps_los_phase();
}

std::vector<cdouble> link_means(const network& net)
{
    const dimensions& size = net.size();
    const size_t n = size.antennas_per_ap;
    std::vector<cdouble> means;
    for (size_t k = 0; has_mean(net) && k < size.users; ++k)
        for (size_t m = 0; m < size.aps; ++m) {
            const double power = net.spec().power_mw[k] * link_power(net, m, k).direct;
            // Whoever measures a mean does so through the radios' constant phases.
            const double degrees =
                net.impairments(radio_side::user).at(k, impairment::phase) +
                net.impairments(radio_side::ap).at(m, impairment::phase);
            for (size_t i = 0; i < n; ++i)
                means.push_back(std::polar(std::sqrt(power), degrees * M_PI / 180) *
                                net.spec().los[(m * size.users + k) * n + i]);
        }
    return means;
}

void link_covariance(const network& net, size_t ap, size_t user, small_matrix& covariance)
{
    const link_power power(net, ap, user);
    const size_t first = (ap * net.size().users + user) * covariance.size();
    const cdouble* los =
        power.direct > 0 && !has_mean(net) ? &net.spec().los[first] : nullptr;
    scattering(net, ap, user, covariance);
    covariance.fill([&](size_t i, size_t j) {
        return power.scattered * covariance(i, j) +
               (los ? power.direct * los[i] * std::conj(los[j]) : 0);
    });
}

std::vector<std::vector<size_t>> users_by_pilot(const network& net)
{
    net.require_gains("an estimator with known statistics");
    std::map<int64_t, std::vector<size_t>> by_pilot;
    for (size_t k = 0; k < net.size().users; ++k)
        by_pilot[net.spec().pilot_index[k]].push_back(k);
    std::vector<std::vector<size_t>> groups;
    for (auto& entry : by_pilot)
        groups.push_back(std::move(entry.second));
    return groups;
}

// With Psi = I + tau_p sum of q_i R_i over a pilot's users, the gain is sqrt(p q) R
// Psi^-1. The error p (R - tau_p q R Psi^-1 R) would cancel, so it is p R Psi^-1 times
// the rest of Psi.
void for_each_estimator(const network& net, const link_visitor& visit)
{
    const auto &p = net.spec().power_mw, &q = net.spec().pilot_power_mw;
    const small_matrix zero(net.size().antennas_per_ap);
    small_matrix psi = zero, inverse = zero, after = zero, gain = zero, error = zero;
    cholesky root(zero.size());

    for (const auto& users : users_by_pilot(net)) {
        double energy = 0;
        for (size_t t = 0; t < net.size().tau_p; ++t)
            energy += std::norm(cdouble(net.pilots()[t][users.front()]));
        std::vector<small_matrix> r(users.size(), zero), rest(r);
        for (size_t m = 0; m < net.size().aps; ++m) {
            psi.set_identity();
            for (size_t i = 0; i < users.size(); ++i) {
                link_covariance(net, m, users[i], r[i]);
                rest[i] = psi;
                psi.add(r[i], energy * q[users[i]]);
            }
            root.factor_anyway(psi);
            root.invert(inverse);
            after = zero;
            for (size_t i = users.size(); i-- > 0;) {
                const size_t k = users[i];
                rest[i].add(after);
                after.add(r[i], energy * q[k]);
                gain.set_product(r[i], inverse);
                error.set_product(gain, rest[i]);
                const double amplitude = std::sqrt(p[k] * q[k]);
                gain.fill([&](size_t a, size_t b) { return amplitude * gain(a, b); });
                error.fill([&](size_t a, size_t b) { return p[k] * error(a, b); });
                visit(m, k, gain, error);
            }
        }
    }
}

std::vector<cfloat> error_covariances(const network& net)
{
    const size_t n = net.size().antennas_per_ap, antennas = net.size().antennas();
    std::vector<cfloat> errors(net.size().users * n * antennas);
    for_each_estimator(net,
                       [&](size_t m, size_t k, const auto&, const small_matrix& error) {
                           error.store(dense(&errors[k * n * antennas], n, antennas), m);
                       });
    return errors;
}

} // namespace gr::cellfree::kernel
