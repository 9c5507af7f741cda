// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! The user's own channels, one per frame and path, and in a loop.
class played_channels final : public channel_model
{
public:
    explicit played_channels(const environment& air) : d_air(air) {}

    void draw(const moment& when, cmatrix<float>& g) override
    {
        const std::vector<cfloat>& all = d_air.truth->channels;
        const size_t users = g.rows, per_block = users * g.cols;
        const size_t paths = std::max<size_t>(d_air.truth->path_delays.size(), 1);
        const size_t row =
            when.frame % (all.size() / per_block / paths) * paths + when.tap;
        const auto h = dense(&all[row * per_block], g.cols, users);
        for (size_t k = 0; k < users; ++k) {
            const float amplitude = std::sqrt(d_air.pilots->power_mw[k]);
            for (size_t a = 0; a < g.cols; ++a)
                g[k][a] = amplitude * h[a][k];
        }
    }

private:
    const environment d_air;
};

} // namespace

std::unique_ptr<channel_model> make_played_channels(const environment& air)
{
    return std::make_unique<played_channels>(air);
}

} // namespace gr::cellfree::kernel
