// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"
#include "kernel/math/simd/operations.h"
#include "kernel/model/link_moments.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! Rician fading: a line of sight on the first tap of some scattered fading.
class line_of_sight final : public channel_model
{
public:
    line_of_sight(std::unique_ptr<channel_model> scattered,
                  const environment& air,
                  uint64_t seed)
        : d_scattered(std::move(scattered)),
          d_air(air),
          d_seed(seed),
          d_words(air.size.links())
    {
        for (size_t k = 0; k < air.size.users; ++k)
            for (size_t m = 0; m < air.size.links(); ++m)
                d_amplitude.push_back(std::sqrt(
                    air.pilots->power_mw[k] * link_power(*air.statistics, m, k).direct));
    }

    void draw(const moment& when, cmatrix<float>& g) override
    {
        d_scattered->draw(when, g);
        for (size_t k = 0; when.tap == 0 && k < g.rows; ++k)
            add(when, k, g[k]);
    }

    double fastest() const override
    {
        double highest = d_scattered->fastest();
        for (double frequency : d_air.truth->los_doppler)
            highest = std::max(highest, std::abs(frequency));
        return highest;
    }

private:
    void add(const moment& when, size_t user, cfloat* g)
    {
        const link_statistics& links = *d_air.statistics;
        const std::vector<double>& doppler = d_air.truth->los_doppler;
        const size_t n = d_air.size.antennas_per_ap, count = d_air.size.links();
        if (links.random_los_phase)
            simd::random_words({ d_seed, simd::stream::los_phase, when.frame },
                               user * round_up(count, 4),
                               d_words.data(),
                               count);
        for (size_t m = 0; m < count; ++m) {
            const size_t link = m * d_air.size.users + user;
            double turns = links.random_los_phase ? d_words[m] * 0x1p-32 : 0;
            if (!doppler.empty())
                turns += doppler[link] * when.time(d_air.size);
            const cfloat direct = std::polar<float>(
                d_amplitude[user * count + m], 2 * M_PI * (turns - std::floor(turns)));
            for (size_t i = 0; i < n; ++i)
                g[m * n + i] += direct * cfloat(links.los[link * n + i]);
        }
    }

    const std::unique_ptr<channel_model> d_scattered;
    const environment d_air;
    const uint64_t d_seed;
    std::vector<float> d_amplitude; // [user, link]
    std::vector<uint32_t> d_words;  // [link]
};

} // namespace

std::unique_ptr<channel_model> add_line_of_sight(std::unique_ptr<channel_model> scattered,
                                                 const environment& air,
                                                 uint64_t seed)
{
    return std::make_unique<line_of_sight>(std::move(scattered), air, seed);
}

} // namespace gr::cellfree::kernel
