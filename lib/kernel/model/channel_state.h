// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/dimensions.h>

namespace gr::cellfree::kernel {

//! What an estimator knows of one coherence block's channel, in the caller's memory.
template <class Complex, class Real>
struct basic_channel_state {
    //! Streams and arrays hold it as [user + N, antenna], with the mixing apart.
    basic_channel_state(const dimensions& size,
                        Complex* rows,
                        Real* mixing_terms = nullptr)
        : g(dense(rows, size.users, size.antennas())),
          z(dense(g[size.users], size.antennas_per_ap, size.antennas())),
          mixing(mixing_terms)
    {
    }
    basic_channel_state() = default;
    template <class C, class R>
    basic_channel_state(const basic_channel_state<C, R>& other)
        : g(other.g), z(other.z), mixing(other.mixing)
    {
    }

    float mixing_of(size_t user) const { return mixing ? mixing[user] : 0; }

    //! [user, antenna]: the estimates, with the square root of each user's power.
    view<Complex> g{};
    //! [N, antenna]: each AP's covariance of noise plus estimation error, side by side.
    view<Complex> z{};
    //! [user], or null: what users mixed into each other's estimates add to 1 / SINR.
    Real* mixing = nullptr;
};

using channel_state = basic_channel_state<const cfloat, const float>;
using writable_state = basic_channel_state<cfloat, float>;

} // namespace gr::cellfree::kernel
