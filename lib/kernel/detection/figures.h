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
    // Counting has no branches to mispredict, so it beats sorting on short lists.
    constexpr uint32_t short_list = 64;
    const auto is_number = [](T value) { return value == value; };
    if (const uint32_t count = order.size();
        count <= short_list && std::all_of(values, values + count, is_number)) {
        T padded[short_list] = {};
        uint32_t rank[short_list] = {};
        std::copy_n(values, count, padded);
        for (uint32_t i = 0; i < count; ++i)
#pragma omp simd
            for (uint32_t k = 0; k < short_list; ++k)
                rank[k] += (padded[i] > padded[k]) | ((padded[i] == padded[k]) & (i < k));
        for (uint32_t k = 0; k < count; ++k)
            order[rank[k]] = k;
        return;
    }
    std::iota(order.begin(), order.end(), size_t{ 0 });
    std::sort(order.begin(), order.end(), [values](size_t i, size_t k) {
        return values[i] != values[k] ? values[i] > values[k] : i < k;
    });
}

} // namespace gr::cellfree::kernel
