// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/channel.h>

#include "simd/flush_denormals.h"
#include "simd/operations.h"

#include <cmath>
#include <stdexcept>

namespace gr::cellfree::kernel {

channel::channel(const network& net, uint64_t seed)
    : d_size(net.size()),
      d_seed(seed),
      d_error_db(net.spec().estimate_error_db),
      d_unit_fading(d_size.users * d_size.antennas()),
      d_fading(d_size.users, d_size.antennas()),
      d_pilots(d_size.tau_p, d_size.users)
{
    net.require_gains("the channel emulator");
    for (size_t k = 0; k < d_size.users; ++k) {
        const double power = net.spec().power_mw[k];
        d_pilot_scale.push_back(net.pilot_scale(k));
        for (size_t m = 0; m < d_size.aps; ++m)
            d_amplitude.push_back(std::sqrt(power * net.gain(m, k)));
    }
}

void channel::draw_fading(uint64_t block)
{
    const size_t antennas = d_size.antennas();
    simd::complex_normals({ d_seed, simd::stream::fading, block },
                          d_unit_fading.data(),
                          d_unit_fading.size());
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t a = 0; a < antennas; ++a)
            d_fading[k][a] =
                d_amplitude[k * antennas + a] * d_unit_fading[k * antennas + a];
}

bool channel::transmit(uint64_t block, const cfloat* sent, cfloat* received)
{
    const simd::flush_denormals quiet_input;
    const size_t users = d_size.users, antennas = d_size.antennas();
    const size_t tau_p = d_size.tau_p, symbols = d_size.data_symbols();

    simd::complex_normals(
        { d_seed, simd::stream::noise, block }, received, d_size.tau_c * antennas);
    if (!simd::usable(sent, d_size.tau_c * users))
        return false;

    draw_fading(block);
    for (size_t t = 0; t < tau_p; ++t)
        for (size_t k = 0; k < users; ++k)
            d_pilots[t][k] = d_pilot_scale[k] * sent[t * users + k];
    simd::multiply_add(dense(received, tau_p, antennas), d_pilots, d_fading);
    simd::multiply_add(dense(received + tau_p * antennas, symbols, antennas),
                       dense(sent + tau_p * users, symbols, users),
                       d_fading);
    return true;
}

void channel::state(uint64_t block, cfloat* out)
{
    draw_fading(block);
    for (size_t k = 0; k < d_size.users; ++k)
        out = std::copy_n(d_fading[k], d_size.antennas(), out);
    std::fill_n(out, d_size.antennas(), cfloat(1));
}

void channel::noisy_state(uint64_t block, cfloat* out)
{
    if (!d_error_db)
        throw std::invalid_argument(
            "the noisy channel state needs a network with estimate_error_db");
    state(block, out);
    simd::complex_normals({ d_seed, simd::stream::estimate_error, block },
                          d_unit_fading.data(),
                          d_unit_fading.size());
    const float relative = std::pow(10.0, *d_error_db / 20);
    cfloat* z = out + d_amplitude.size();
    for (size_t link = 0; link < d_amplitude.size(); ++link) {
        const float deviation = relative * d_amplitude[link];
        out[link] += deviation * d_unit_fading[link];
        z[link % d_size.antennas()] += deviation * deviation;
    }
}

} // namespace gr::cellfree::kernel
