// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading.h"

#include "kernel/model/link_statistics.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {
namespace {

//! Scattered paths per antenna of a moving user.
constexpr size_t paths = 32;

} // namespace

fading::fading(network::sptr net, uint64_t seed)
    : d_network(std::move(net)),
      d_size(d_network->size()),
      d_seed(seed),
      d_g(d_size.users, d_size.antennas())
{
    d_network->require_gains("the channel emulator");
    const network_spec& spec = d_network->spec();
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    small_matrix correlation(n);
    cholesky root(n);
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t m = 0; m < d_size.aps; ++m) {
            const link_power power(*d_network, m, k);
            d_amplitude.push_back(std::sqrt(spec.power_mw[k] * power.scattered));
            if (!spec.los.empty())
                d_direct.push_back(std::sqrt(spec.power_mw[k] * power.direct));
            if (n == 1)
                continue;
            scattering(*d_network, m, k, correlation);
            root.factor_anyway(correlation);
            for (size_t i = 0; i < n * n; ++i)
                d_roots.emplace_back(root.root()(i / n, i % n));
        }

    const size_t padded = round_up(antennas, matrix<float>::lanes);
    d_unit.resize(spec.doppler.empty() ? d_size.users * antennas : padded);
    d_turns.resize(padded);
    d_words.resize(antennas);
    for (const auto* frequencies : { &spec.doppler, &spec.los_doppler })
        for (double frequency : *frequencies)
            d_fastest = std::max(d_fastest, std::abs(frequency));
    for (size_t k = 0; k < spec.doppler.size(); ++k) {
        simd::random_words({ seed, simd::stream::paths, k * (paths + 1) + paths },
                           0,
                           d_words.data(),
                           antennas);
        for (uint32_t word : d_words)
            d_bearing.push_back(std::polar(1.0, M_PI / paths * word * 0x1p-32));
    }
}

const cmatrix<float>& fading::at(uint64_t frame, double symbol, size_t tap, double share)
{
    const network_spec& spec = d_network->spec();
    if (!spec.channels.empty()) {
        play(frame);
        return d_g;
    }
    const double time = double(frame) * d_size.tau_c + symbol;
    if (spec.doppler.empty())
        simd::complex_normals({ d_seed, simd::variant(simd::stream::fading, tap), frame },
                              d_unit.data(),
                              d_unit.size());
    simd::vectorised([&] {
        for (size_t k = 0; k < d_size.users; ++k) {
            if (!spec.doppler.empty())
                sum_paths(k, time, tap);
            shape(k,
                  &d_unit[spec.doppler.empty() ? k * d_size.antennas() : 0],
                  std::sqrt(share));
        }
    });
    if (!spec.los.empty() && tap == 0)
        add_line_of_sight(frame, time);
    return d_g;
}

void fading::play(uint64_t block)
{
    const network_spec& spec = d_network->spec();
    const size_t users = d_size.users, per_block = users * d_size.antennas();
    const cfloat* h =
        &spec.channels[block % (spec.channels.size() / per_block) * per_block];
    for (size_t k = 0; k < users; ++k) {
        const float amplitude = std::sqrt(spec.power_mw[k]);
        for (size_t a = 0; a < d_size.antennas(); ++a)
            d_g[k][a] = amplitude * h[a * users + k];
    }
}

// Clarke's model: paths of random phase, evenly spaced over half a circle from a random
// first bearing. Their sum has the autocorrelation J0, and needs no memory of the past.
void fading::sum_paths(size_t user, double time, size_t tap)
{
    const size_t antennas = d_size.antennas();
    const double cycles = d_network->spec().doppler[user] * time;
    const auto* bearing = reinterpret_cast<const double*>(&d_bearing[user * antennas]);
    const uint32_t* words = d_words.data();
    float* turns = d_turns.data();
    std::fill(d_unit.begin(), d_unit.end(), 0);
    for (size_t path = 0; path < paths; ++path) {
        simd::random_words({ d_seed,
                             simd::variant(simd::stream::paths, tap),
                             user * (paths + 1) + path },
                           0,
                           d_words.data(),
                           antennas);
        const cdouble step = std::polar(cycles, M_PI / paths * path);
#pragma omp simd
        for (size_t a = 0; a < antennas; ++a) {
            const double phase =
                step.real() * bearing[2 * a] - step.imag() * bearing[2 * a + 1];
            turns[a] = phase - std::nearbyint(phase) + int32_t(words[a]) * 0x1p-32;
        }
        simd::add_phasors(turns, d_unit.data(), antennas);
    }
    for (cfloat& sum : d_unit)
        sum *= 1 / std::sqrt(float(paths));
}

void fading::shape(size_t user, const cfloat* unit, float scale)
{
    const size_t n = d_size.antennas_per_ap, aps = d_size.aps;
    const float* amplitude = &d_amplitude[user * aps];
    cfloat* g = d_g[user];
    if (n == 1) {
        for (size_t m = 0; m < aps; ++m)
            g[m] = scale * amplitude[m] * unit[m];
        return;
    }
    const cfloat* root = &d_roots[user * aps * n * n];
    for (size_t m = 0; m < aps; ++m, unit += n)
        for (size_t i = 0; i < n; ++i, root += n) {
            cfloat sum = 0;
            for (size_t j = 0; j <= i; ++j)
                sum += root[j] * unit[j];
            *g++ = scale * amplitude[m] * sum;
        }
}

void fading::add_line_of_sight(uint64_t block, double time)
{
    const network_spec& spec = d_network->spec();
    const size_t n = d_size.antennas_per_ap, aps = d_size.aps;
    for (size_t k = 0; k < d_size.users; ++k) {
        if (spec.random_los_phase)
            simd::random_words({ d_seed, simd::stream::los_phase, block },
                               k * round_up(aps, 4),
                               d_words.data(),
                               aps);
        for (size_t m = 0; m < aps; ++m) {
            const size_t link = m * d_size.users + k;
            double turns = spec.random_los_phase ? d_words[m] * 0x1p-32 : 0;
            if (!spec.los_doppler.empty())
                turns += spec.los_doppler[link] * time;
            const cfloat direct = std::polar<float>(
                d_direct[k * aps + m], 2 * M_PI * (turns - std::floor(turns)));
            for (size_t i = 0; i < n; ++i)
                d_g[k][m * n + i] += direct * cfloat(spec.los[link * n + i]);
        }
    }
}

} // namespace gr::cellfree::kernel
