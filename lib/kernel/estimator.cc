// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/estimator.h>

#include "refiner.h"
#include "simd/flush_denormals.h"
#include "simd/rows.h"
#include "simd/vectorised.h"

#include <cmath>
#include <map>

namespace gr::cellfree::kernel {
namespace {

std::vector<std::vector<size_t>> users_by_pilot(const network& net)
{
    net.require_gains("the channel estimator");
    std::map<int64_t, std::vector<size_t>> by_pilot;
    for (size_t k = 0; k < net.size().users; ++k)
        by_pilot[net.spec().pilot_index[k]].push_back(k);
    std::vector<std::vector<size_t>> groups;
    for (auto& entry : by_pilot)
        groups.push_back(std::move(entry.second));
    return groups;
}

//! others[i] is the sum of all values but the i-th, free of the cancellation in sum -
//! own.
void sum_others(const std::vector<double>& values, std::vector<double>& others)
{
    double before = 0, after = 0;
    for (size_t i = 0; i < values.size(); before += values[i++])
        others[i] = before;
    for (size_t i = values.size(); i-- > 0; after += values[i])
        others[i] += after;
}

} // namespace

estimator::estimator(network::sptr net) : estimator(*net, users_by_pilot(*net))
{
    d_network = std::move(net);
}

estimator::~estimator() = default;

estimator::estimator(const network& net, const user_groups& sharing)
    : d_size(net.size()),
      d_group(d_size.users),
      d_pilots(d_size.tau_p, sharing.size()),
      d_coefficient(d_size.users, d_size.antennas()),
      d_error(d_size.users * d_size.antennas()),
      d_samples(d_size.tau_p, d_size.antennas()),
      d_despread(sharing.size(), d_size.antennas())
{
    const auto& p = net.spec().power_mw;
    const auto& q = net.spec().pilot_power_mw;
    std::vector<double> noise(d_size.aps, 1.0);

    for (size_t group = 0; group < sharing.size(); ++group) {
        const auto& users = sharing[group];
        double energy = 0;
        for (size_t t = 0; t < d_size.tau_p; ++t) {
            d_pilots[t][group] = net.pilots()[t][users.front()];
            energy += std::norm(d_pilots[t][group]);
        }
        std::vector<double> beta(users.size()), own(beta), others(beta);
        for (size_t m = 0; m < d_size.aps; ++m) {
            for (size_t i = 0; i < users.size(); ++i) {
                beta[i] = net.gain(m, users[i]);
                own[i] = energy * q[users[i]] * beta[i];
            }
            sum_others(own, others);
            for (size_t i = 0; i < users.size(); ++i) {
                const size_t k = users[i];
                const double psi = 1 + own[i] + others[i];
                const double error = p[k] * beta[i] * (1 + others[i]) / psi;
                d_group[k] = group;
                d_coefficient[k][m] = std::sqrt(p[k] * q[k]) * beta[i] / psi;
                d_error[k * d_size.aps + m] = error;
                noise[m] += error;
            }
        }
    }
    d_noise.assign(noise.begin(), noise.end());
}

outcome
estimator::estimate(const cfloat* received, size_t refine, const estimator_output& out)
{
    const simd::flush_denormals quiet_input;
    const bool usable = data_usable(received);
    from_pilots(received, usable, out);
    if (!usable)
        return event::bad;
    if (refine == 0)
        return {};
    // With no more symbols than users, any channel explains the data. Below about 25
    // Gaussian symbols, fitting their noise costs more than the fit gains.
    if (d_size.data_symbols() <=
        std::max<size_t>(d_size.users, refiner::makes_decisions(*d_network) ? 0 : 24))
        return event::unrefined;
    if (!d_refiner)
        d_refiner = std::make_unique<refiner>(*d_network);
    return d_refiner->refine(received, refine, d_error.data(), out) ? outcome()
                                                                    : event::unrefined;
}

void estimator::estimate_unchecked(const cfloat* received, const estimator_output& out)
{
    const simd::flush_denormals quiet_input;
    from_pilots(received, simd::usable(received, d_size.tau_p * d_size.antennas()), out);
}

bool estimator::data_usable(const cfloat* received) const
{
    return simd::usable(received, d_size.tau_c * d_size.antennas());
}

void estimator::from_pilots(const cfloat* received,
                            bool usable,
                            const estimator_output& out)
{
    const size_t antennas = d_size.antennas();
    cfloat *state = out.state, *error_covariance = out.error_covariance;
    std::fill_n(out.mixing, d_size.users, 0.0f);
    simd::vectorised([&] {
        if (usable)
            for (size_t t = 0; t < d_size.tau_p; ++t)
                std::copy_n(received + t * antennas, antennas, d_samples[t]);
        else
            d_samples.set_zero();
        simd::multiply_adjoint(d_despread, d_pilots, d_samples);
        for (size_t k = 0; k < d_size.users; ++k) {
            const double* r = simd::parts(d_despread[d_group[k]]);
            const float* coefficient = d_coefficient[k];
            float* g = simd::parts(state + k * antennas);
#pragma omp simd simdlen(8)
            for (size_t a = 0; a < antennas; ++a) {
                g[2 * a] = coefficient[a] * r[2 * a];
                g[2 * a + 1] = coefficient[a] * r[2 * a + 1];
            }
        }
    });
    std::copy(d_noise.begin(), d_noise.end(), state + d_size.users * antennas);
    if (error_covariance)
        std::copy(d_error.begin(), d_error.end(), error_covariance);

    for (size_t a = 0; a < antennas; ++a) {
        size_t t = 0;
        while (t < d_size.tau_p && d_samples[t][a] == 0.0)
            ++t;
        if (t == d_size.tau_p)
            mark_absent(a, state, error_covariance);
    }
}

void estimator::mark_absent(size_t antenna, cfloat* state, cfloat* error_covariance) const
{
    const size_t antennas = d_size.antennas();
    state[d_size.users * antennas + antenna] = 1;
    if (error_covariance)
        for (size_t k = 0; k < d_size.users; ++k)
            error_covariance[k * antennas + antenna] = 0;
}

} // namespace gr::cellfree::kernel
