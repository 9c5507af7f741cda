// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"

namespace gr::cellfree::kernel {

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
