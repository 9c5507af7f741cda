// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"
#include "kernel/math/simd/pairs.h"
#include "scattering_shape.h"

namespace gr::cellfree::kernel {

namespace {

//! Scattered paths per antenna of a moving user.
constexpr size_t paths = 32;

/*!
 * Clarke's model: paths of random phase, evenly spaced over half a circle from a random
 * first bearing. Their sum has the autocorrelation J0, and needs no memory of the past.
 */
class clarke_fading final : public channel_model
{
public:
    clarke_fading(const environment& air, uint64_t seed)
        : d_size(air.size),
          d_seed(seed),
          d_doppler(air.truth->doppler),
          d_shape(air),
          d_unit(round_up(d_size.link_antennas(), matrix<float>::lanes)),
          d_turns(d_unit.size()),
          d_words(d_size.link_antennas())
    {
        for (size_t k = 0; k < d_size.users; ++k) {
            draw_words(simd::stream::paths, k, paths);
            for (uint32_t word : d_words)
                d_bearing.push_back(std::polar(1.0, M_PI / paths * word * 0x1p-32));
        }
    }

    void draw(const moment& when, cmatrix<float>& g) override
    {
        simd::in_pairs([&](auto pairs) {
            for (size_t k = 0; k < d_size.users; ++k) {
                sum_paths(k, when.time(d_size), when.tap);
                d_shape.apply(pairs, k, d_unit.data(), std::sqrt(when.share), g[k]);
            }
        });
    }

    double fastest() const override
    {
        return *std::max_element(d_doppler.begin(), d_doppler.end());
    }

private:
    void draw_words(simd::stream purpose, size_t user, size_t path)
    {
        simd::random_words({ d_seed, purpose, user * (paths + 1) + path },
                           0,
                           d_words.data(),
                           d_words.size());
    }

    void sum_paths(size_t user, double time, size_t tap)
    {
        const size_t antennas = d_size.link_antennas();
        const double cycles = d_doppler[user] * time;
        const auto* bearing =
            reinterpret_cast<const double*>(&d_bearing[user * antennas]);
        const uint32_t* words = d_words.data();
        float* turns = d_turns.data();
        std::fill(d_unit.begin(), d_unit.end(), 0);
        for (size_t path = 0; path < paths; ++path) {
            draw_words(simd::variant(simd::stream::paths, tap), user, path);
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

    const dimensions d_size;
    const uint64_t d_seed;
    const std::vector<double> d_doppler; // [user]
    const scattering_shape d_shape;
    std::vector<cdouble> d_bearing; // [user, antenna]: the direction of its first path
    // [antenna]:
    std::vector<cfloat> d_unit;
    std::vector<float> d_turns;
    std::vector<uint32_t> d_words;
};

} // namespace

std::unique_ptr<channel_model> make_clarke_fading(const environment& air, uint64_t seed)
{
    return std::make_unique<clarke_fading>(air, seed);
}

} // namespace gr::cellfree::kernel
