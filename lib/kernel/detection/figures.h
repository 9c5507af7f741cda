// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Small rules that all detectors share.

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/sinr.h>

#include <numeric>
#include <vector>

namespace gr::cellfree::kernel {

inline float reportable_sinr(double signal, double disturbance)
{
    const double sinr = signal / disturbance;
    return sinr >= unheard_sinr ? std::min(sinr, max_sinr) : 0; // 0 for 0/0 too
}

//! A user's predicted SINR, and the factor that gives its output unit gain.
struct prediction {
    //! `gain` is g_k^H w_k, and `mixing` as in channel_state.
    prediction(cdouble gain, double disturbance, double mixing)
        : sinr(reportable_sinr(std::norm(gain), disturbance + mixing * std::norm(gain))),
          inverse_gain(sinr > 0 ? gain / std::norm(gain) : 0.0)
    {
    }
    float sinr;
    cdouble inverse_gain;
};

//! Fills `order` with the indices of `values`, largest first; equals keep their order.
template <class T>
void order_by_falling(const T* values, std::vector<size_t>& order)
{
    std::iota(order.begin(), order.end(), size_t{ 0 });
    std::sort(order.begin(), order.end(), [values](size_t i, size_t k) {
        return values[i] != values[k] ? values[i] > values[k] : i < k;
    });
}

} // namespace gr::cellfree::kernel
