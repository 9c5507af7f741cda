// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

//! When and where a channel is wanted.
struct moment {
    uint64_t frame;
    double symbol;    //!< The symbol time within that frame, which need not be whole
    size_t tap = 0;   //!< Each tap of a multipath channel fades on its own
    double share = 1; //!< The tap's share of the scattered power

    double time(const dimensions& size) const
    {
        return double(frame) * size.tau_c + symbol;
    }
};

//! The channel G at any moment. It depends on the seed and the moment alone.
class channel_model
{
public:
    virtual ~channel_model() = default;

    //! Writes G [user, antenna], with the square root of each user's power.
    virtual void draw(const moment& when, cmatrix<float>& g) = 0;
    //! The highest Doppler frequency, in cycles per symbol; 0 if G holds for a block.
    virtual double fastest() const { return 0; }

    /*!
     * For a frame of so many `times`: those at which to draw G, and as [node, time] each
     * one's share of G at the first `rows` times.
     */
    std::pair<std::vector<double>, std::vector<float>>
    interpolation(const dimensions& size, size_t times, size_t rows) const;
};

//! The model that an environment's fields call for.
std::unique_ptr<channel_model> make_channel_model(const environment& air, uint64_t seed);

// Each of these has a file of its own.
std::unique_ptr<channel_model> make_played_channels(const environment& air);
std::unique_ptr<channel_model> make_block_fading(const environment& air, uint64_t seed);
std::unique_ptr<channel_model> make_clarke_fading(const environment& air, uint64_t seed);
std::unique_ptr<channel_model> add_line_of_sight(std::unique_ptr<channel_model> scattered,
                                                 const environment& air,
                                                 uint64_t seed);

} // namespace gr::cellfree::kernel
