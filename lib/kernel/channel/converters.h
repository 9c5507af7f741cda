// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_views.h>
#include <gnuradio/cellfree/waveform/quantiser.h>

namespace gr::cellfree::kernel {

//! The APs' converters, and then the fronthaul. Noise and distortion come out with a mean
//! power of 1 together, as network::known_links() expects.
class converters
{
public:
    explicit converters(const environment& air);

    //! In place, on a frame [time, antenna].
    void apply(view<cfloat> samples);
    //! What becomes of a signal's amplitude at an AP.
    float gain(size_t ap) const { return d_gains[ap]; }

private:
    std::vector<quantiser> d_stages;
    std::vector<float> d_gains; // [ap]
    float d_shrinking;          // Of a signal in the quantisers
    std::vector<uint8_t> d_bytes;
};

} // namespace gr::cellfree::kernel
