// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/channel.h>

#include "fading.h"
#include "simd/flush_denormals.h"
#include "simd/operations.h"

#include <cmath>
#include <stdexcept>

namespace gr::cellfree::kernel {

channel::channel(const network::sptr& net, uint64_t seed)
    : d_network(net),
      d_size(net->size()),
      d_seed(seed),
      d_fading(std::make_unique<fading>(net, seed)),
      d_scaled(d_fading->fastest() > 0 ? d_size.tau_c : d_size.tau_p, d_size.users)
{
    for (size_t k = 0; k < d_size.users; ++k)
        d_pilot_scale.push_back(net->pilot_scale(k));
    plan_interpolation();
}

channel::~channel() = default;

// A polynomial through Chebyshev nodes follows the fastest path to within -100 dB.
void channel::plan_interpolation()
{
    const double half = 0.5 * (d_size.tau_c - 1),
                 reach = M_PI * d_fading->fastest() * half;
    size_t count = 1;
    for (double error = 2 * reach; error > 1e-5;)
        error *= reach / ++count;
    for (size_t node = 0; node < count; ++node)
        d_nodes.push_back(half * (1 + std::cos(M_PI * (node + 0.5) / count)));
    for (double own : d_nodes)
        for (size_t t = 0; t < d_scaled.rows; ++t) {
            double share = 1;
            for (double other : d_nodes)
                share *= other == own ? 1 : (t - other) / (own - other);
            d_shares.push_back(share);
        }
}

bool channel::transmit(uint64_t block, const cfloat* sent, cfloat* received)
{
    const simd::flush_denormals quiet_input;
    const size_t users = d_size.users, antennas = d_size.antennas();
    const size_t scaled = d_scaled.rows, rest = d_size.tau_c - scaled;

    simd::complex_normals(
        { d_seed, simd::stream::noise, block }, received, d_size.tau_c * antennas);
    if (!simd::usable(sent, d_size.tau_c * users))
        return false;

    for (size_t node = 0; node < d_nodes.size(); ++node) {
        const cmatrix<float>& g = d_fading->at(block, d_nodes[node]);
        for (size_t t = 0; t < scaled; ++t) {
            const float share = d_shares[node * scaled + t];
            const bool pilot = t < d_size.tau_p;
            for (size_t k = 0; k < users; ++k)
                d_scaled[t][k] =
                    (pilot ? share * d_pilot_scale[k] : share) * sent[t * users + k];
        }
        simd::multiply_add(dense(received, scaled, antennas), d_scaled, g);
        simd::multiply_add(dense(received + scaled * antennas, rest, antennas),
                           dense(sent + scaled * users, rest, users),
                           g);
    }
    return true;
}

void channel::state(uint64_t block, cfloat* out)
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    const cmatrix<float>& g = d_fading->at(block, 0.5 * (d_size.tau_c - 1));
    for (size_t k = 0; k < d_size.users; ++k)
        out = std::copy_n(g[k], antennas, out);
    for (size_t i = 0; i < n; ++i)
        for (size_t a = 0; a < antennas; ++a)
            *out++ = a % n == i;
}

void channel::noisy_state(uint64_t block, cfloat* out)
{
    const network_spec& spec = d_network->spec();
    if (!spec.estimate_error_db)
        throw std::invalid_argument(
            "the noisy channel state needs a network with estimate_error_db");
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    const size_t links = d_size.users * antennas;
    if (d_errors.empty()) {
        d_errors.resize(links);
        const double relative = std::pow(10.0, *spec.estimate_error_db / 10);
        for (size_t k = 0; k < d_size.users; ++k)
            for (size_t a = 0; a < antennas; ++a)
                d_deviation.push_back(
                    std::sqrt(relative * spec.power_mw[k] * d_network->gain(a / n, k)));
    }
    state(block, out);
    simd::complex_normals(
        { d_seed, simd::stream::estimate_error, block }, d_errors.data(), links);
    for (size_t link = 0; link < links; ++link) {
        const size_t a = link % antennas;
        out[link] += d_deviation[link] * d_errors[link];
        out[links + a % n * antennas + a] += d_deviation[link] * d_deviation[link];
    }
}

} // namespace gr::cellfree::kernel
