// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/waveform/demapper.h>
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

class phase_follower;

/*!
 * Follows each user's phase through one frame, from where its pilots left it, and
 * corrects each block's gain. It goes by soft decisions and by any tones; frames do not
 * depend on each other.
 */
class CELLFREE_API phase_tracker
{
public:
    //! Throws std::invalid_argument if the network has neither a constellation nor tones.
    explicit phase_tracker(const symbol_format& format);
    ~phase_tracker();

    /*!
     * symbols [block, tau_c - tau_p, user] and their predicted SINR [block, user] to
     * `out`, which may be `symbols`. Returns the number of unusable blocks, which become
     * zeros.
     */
    size_t track(const cfloat* symbols, const float* sinr, cfloat* out);

private:
    const dimensions d_size;
    const std::unique_ptr<phase_follower> d_follower;
    std::vector<std::vector<size_t>> d_alike; // The users of each size of constellation
    std::vector<uint8_t> d_usable;            // [block]
    // The users who wait for a start, and the walks that it prepares for:
    std::vector<size_t> d_waiting;
    std::vector<double> d_walks;
};

} // namespace gr::cellfree::kernel
