// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/interpolation.h"
#include "kernel/waveform/air/sample_history.h"
#include <gnuradio/cellfree/channel/radio_faults.h>
#include <gnuradio/cellfree/model/network_views.h>

namespace gr::cellfree::kernel {

/*!
 * One chain of a radio whose carrier and sample clock come from one free-running
 * oscillator. On its other side are the samples of the air, which keep the true time.
 */
class CELLFREE_API free_radio
{
public:
    //! Throws std::invalid_argument for a fault beyond its limit.
    free_radio(const waveform_plan& waveform, const radio_faults& faults, bool transmits);

    void push(const cfloat* samples, size_t count) { d_input.append(&samples, count); }
    //! Puts out at most `room` samples, as far as its input reaches. Returns how many.
    size_t pull(cfloat* out, size_t room);
    //! Whether pull() would give any.
    bool has_output() const
    {
        return time_of(d_made) + interpolation_reach < d_input.end();
    }

private:
    //! An output sample's place in the input.
    double time_of(int64_t sample) const { return d_first + sample * d_step; }

    const bool d_transmits;
    const float d_gain;
    const cfloat d_dc;
    double d_first, d_step;
    sample_history d_input{ 1 };
    oscillator d_carrier;
    int64_t d_made = 0;
};

//! The radios of a network. AP 0 sends the beacon, and its oscillator defines the true
//! time.
struct CELLFREE_API emulated_radios {
    explicit emulated_radios(const environment& air);

    std::vector<radio_faults> aps; //!< The earliest starts at 0
    std::vector<double> user_ppm;
    //! [user]: the beacon's amplitude over the noise, per subcarrier. It does not fade.
    std::vector<float> beacon_gain;
};

} // namespace gr::cellfree::kernel
