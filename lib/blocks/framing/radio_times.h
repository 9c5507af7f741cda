// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/checks.h"
#include <gnuradio/cellfree/radio_aligner.h>

#include <cmath>

namespace gr::cellfree {

inline double seconds_between(const radio_time& from, const radio_time& to)
{
    return double(int64_t(to.seconds - from.seconds)) + (to.fraction - from.fraction);
}

//! Throws std::invalid_argument unless this is the value of an rx_time tag.
inline radio_time read_time(const pmt::pmt_t& value, size_t port)
{
    if (pmt::is_tuple(value) && pmt::length(value) == 2) {
        const pmt::pmt_t seconds = pmt::tuple_ref(value, 0),
                         fraction = pmt::tuple_ref(value, 1);
        if ((pmt::is_uint64(seconds) || pmt::is_integer(seconds)) &&
            pmt::is_real(fraction) && std::isfinite(pmt::to_double(fraction)))
            return { pmt::to_uint64(seconds), pmt::to_double(fraction) };
    }
    kernel::refuse(kernel::text("rx_time on input ", port),
                   pmt::write_string(value),
                   "a tuple of whole seconds and their fraction");
}

//! The times of a stream's samples, as its newest tag has them.
class stream_clock
{
public:
    explicit stream_clock(double sample_rate_hz) : d_rate(sample_rate_hz) {}

    bool is_set() const { return d_time.has_value(); }

    //! Returns how many samples were lost before this one; below 0 if time went back.
    int64_t set(uint64_t sample, const radio_time& time)
    {
        const double lost =
            d_time ? seconds_between(*d_time, time) * d_rate - (sample - d_sample) : 0;
        d_sample = sample;
        d_time = time;
        // Rounded times, and a decimator in front, can be a sample off.
        return std::abs(lost) < 1.5 ? 0 : std::llround(std::clamp(lost, -0x1p40, 0x1p40));
    }

    //! The value of a tx_time tag.
    pmt::pmt_t time_of(uint64_t sample) const
    {
        const double later = d_time->fraction + int64_t(sample - d_sample) / d_rate;
        const double whole = std::floor(later);
        return pmt::make_tuple(pmt::from_uint64(d_time->seconds + int64_t(whole)),
                               pmt::from_double(later - whole));
    }

private:
    double d_rate;
    uint64_t d_sample = 0;
    std::optional<radio_time> d_time;
};

} // namespace gr::cellfree
