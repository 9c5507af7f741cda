// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"

#include <cmath>

namespace gr::cellfree::kernel {

// A polynomial through Chebyshev nodes follows the fastest path to within -100 dB.
std::pair<std::vector<double>, std::vector<float>>
channel_model::interpolation(const dimensions& size, size_t times, size_t rows) const
{
    const double half = 0.5 * (times - 1),
                 reach = M_PI * fastest() * half * size.tau_c / times;
    size_t count = 1;
    for (double error = 2 * reach; error > 1e-5;)
        error *= reach / ++count;
    std::vector<double> nodes;
    for (size_t node = 0; node < count; ++node)
        nodes.push_back(half * (1 + std::cos(M_PI * (node + 0.5) / count)));
    std::vector<float> shares;
    for (double own : nodes)
        for (size_t t = 0; t < rows; ++t) {
            double share = 1;
            for (double other : nodes)
                share *= other == own ? 1 : (t - other) / (own - other);
            shares.push_back(share);
        }
    return { nodes, shares };
}

std::unique_ptr<channel_model> make_channel_model(const environment& air, uint64_t seed)
{
    air.statistics->require_gains("the channel emulator");
    if (!air.truth->channels.empty())
        return make_played_channels(air);
    auto scattered = air.truth->doppler.empty() ? make_block_fading(air, seed)
                                                : make_clarke_fading(air, seed);
    if (air.statistics->los.empty())
        return scattered;
    return add_line_of_sight(std::move(scattered), air, seed);
}

} // namespace gr::cellfree::kernel
