// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/estimation/estimator.h>

#include "link_estimators.h"
#include "kernel/estimation/refinement/refiner.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

estimator::estimator(network::sptr net) : estimator(*net, users_by_pilot(*net))
{
    d_network = std::move(net);
}

estimator::~estimator() = default;

estimator::estimator(const network& net, const user_groups& sharing)
    : d_size(net.size()),
      d_group(d_size.users),
      d_pilots(d_size.tau_p, sharing.size()),
      d_coefficient(d_size.antennas_per_ap == 1 ? d_size.users : 0, d_size.aps),
      d_mean_samples(d_size.tau_p, d_size.antennas()),
      d_error(d_size.users * d_size.antennas_per_ap * d_size.antennas()),
      d_noise(d_size.antennas_per_ap * d_size.antennas()),
      d_samples(d_size.tau_p, d_size.antennas()),
      d_despread(sharing.size(), d_size.antennas())
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    for (size_t group = 0; group < sharing.size(); ++group) {
        for (size_t t = 0; t < d_size.tau_p; ++t)
            d_pilots[t][group] = net.pilots()[t][sharing[group].front()];
        for (size_t k : sharing[group])
            d_group[k] = group;
    }

    small_matrix identity(n);
    identity.set_identity();
    std::vector<small_matrix> noise(d_size.aps, identity);
    d_matrices.resize(n > 1 ? d_error.size() : 0);
    for_each_estimator(
        net,
        [&](size_t m, size_t k, const small_matrix& gain, const small_matrix& error) {
            if (n == 1)
                d_coefficient[k][m] = gain(0, 0).real();
            for (size_t i = 0; n > 1 && i < n * n; ++i)
                d_matrices[(k * d_size.aps + m) * n * n + i] = gain(i / n, i % n);
            error.store(dense(&d_error[k * n * antennas], n, antennas), m);
            noise[m].add(error);
        });
    for (size_t m = 0; m < d_size.aps; ++m)
        noise[m].store(dense(d_noise.data(), n, antennas), m);

    const std::vector<cdouble> means = link_means(net);
    d_means.assign(means.begin(), means.end());
    for (size_t k = 0; k * antennas < means.size(); ++k)
        for (size_t t = 0; t < d_size.tau_p; ++t) {
            const cdouble sent = net.pilot_scale(k) * d_pilots[t][d_group[k]];
            for (size_t a = 0; a < antennas; ++a)
                d_mean_samples[t][a] += sent * means[k * antennas + a];
        }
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
    if (!refiner::can_help(*d_network))
        return event::unrefined;
    if (!d_refiner) {
        d_refiner = std::make_unique<refiner>(*d_network);
        d_refiner->use_statistics(
            [this](size_t ap, size_t user, small_matrix& covariance) {
                link_covariance(*d_network, ap, user, covariance);
                const double power = d_network->spec().power_mw[user];
                covariance.fill(
                    [&](size_t i, size_t j) { return power * covariance(i, j); });
            },
            d_error.data(),
            link_means(*d_network));
    }
    return d_refiner->refine(received, refine, out) ? outcome() : event::unrefined;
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
    std::fill_n(out.mixing, d_size.users, 0.0f);
    simd::vectorised([&] {
        if (usable)
            for (size_t t = 0; t < d_size.tau_p; ++t)
                std::copy_n(received + t * antennas, antennas, d_samples[t]);
        else
            d_samples.set_zero();
        simd::multiply_adjoint(d_despread, d_pilots, d_samples);
        if (!d_means.empty())
            simd::multiply_adjoint(
                d_despread, d_pilots, d_mean_samples, simd::update::subtract);
        d_size.antennas_per_ap == 1 ? weigh_scalars(out.state) : weigh_vectors(out.state);
        for (size_t link = 0; link < d_means.size(); ++link)
            out.state[link] += d_means[link];
    });
    std::copy(d_noise.begin(), d_noise.end(), out.state + d_size.users * antennas);
    if (out.error_covariance)
        std::copy(d_error.begin(), d_error.end(), out.error_covariance);
    for (size_t m = 0; m < d_size.aps; ++m)
        if (is_absent(m))
            mark_absent(m, out);
}

void estimator::weigh_scalars(cfloat* state) const
{
    simd::vectorised([&] {
        for (size_t k = 0, aps = d_size.aps; k < d_size.users; ++k) {
            const double* r = simd::parts(d_despread[d_group[k]]);
            const float* coefficient = d_coefficient[k];
            float* g = simd::parts(state + k * aps);
#pragma omp simd simdlen(8)
            for (size_t m = 0; m < aps; ++m) {
                g[2 * m] = coefficient[m] * r[2 * m];
                g[2 * m + 1] = coefficient[m] * r[2 * m + 1];
            }
        }
    });
}

void estimator::weigh_vectors(cfloat* state) const
{
    simd::vectorised([&, state, n = d_size.antennas_per_ap] {
        cfloat* g = state;
        const cdouble* coefficient = d_matrices.data();
        for (size_t k = 0; k < d_size.users; ++k)
            for (size_t m = 0; m < d_size.aps; ++m) {
                const cdouble* r = d_despread[d_group[k]] + m * n;
                for (size_t i = 0; i < n; ++i) {
                    cdouble sum = 0;
                    for (size_t j = 0; j < n; ++j)
                        sum += *coefficient++ * r[j];
                    *g++ = cfloat(sum);
                }
            }
    });
}

bool estimator::is_absent(size_t ap) const
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t t = 0; t < d_size.tau_p; ++t)
        for (size_t a = ap * n; a < (ap + 1) * n; ++a)
            if (d_samples[t][a] != 0.0)
                return false;
    return true;
}

void estimator::mark_absent(size_t ap, const estimator_output& out) const
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    for (size_t row = 0; row < d_size.state_rows(); ++row)
        std::fill_n(out.state + row * antennas + ap * n, n, 0);
    for (size_t i = 0; i < n; ++i)
        out.state[(d_size.users + i) * antennas + ap * n + i] = 1;
    for (size_t row = 0; out.error_covariance && row < d_size.users * n; ++row)
        std::fill_n(out.error_covariance + row * antennas + ap * n, n, 0);
}

} // namespace gr::cellfree::kernel
