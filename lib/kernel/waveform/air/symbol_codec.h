// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/waveform/fft.h"
#include <gnuradio/cellfree/model/ofdm_format.h>

namespace gr::cellfree::kernel {

//! Single OFDM symbols, to and from time samples. Both ways keep the energy.
class symbol_codec
{
public:
    explicit symbol_codec(const ofdm_format& format);

    //! From a value per subcarrier to the samples at `body`, and the prefix before them.
    void write(const cfloat* values, size_t prefix, cfloat* body);

    //! The frequency, in cycles per sample, that turn_back() and read() take off.
    void tune(double frequency);
    //! One FFT window, without `dc`. It lies `time` samples after the phase's origin.
    void turn_back(const cfloat* window, cfloat dc, int64_t time, cfloat* out) const;
    //! The same, on to all FFT bins. The window begins window_lead() before the body.
    void read(const cfloat* window, cfloat dc, int64_t time, cfloat* spectrum) const;
    //! From all bins to the channel's response at each delay, in place.
    void to_delays(cfloat* spectrum) const;

    const ofdm_format& format;
    const size_t size;
    std::vector<int> bins; //!< [subcarrier], negative below the carrier

private:
    const fft d_forward, d_backward;
    double d_frequency = 0;
    std::vector<cfloat> d_turns, d_undo_lead;
};

} // namespace gr::cellfree::kernel
