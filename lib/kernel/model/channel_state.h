// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/dimensions.h>

namespace gr::cellfree::kernel {

//! What an estimator knows of one coherence block's channel, in the caller's memory.
template <class Complex, class Real>
struct basic_channel_state {
    //! Streams and arrays hold it as [state_rows, antenna], with the mixing apart.
    basic_channel_state(const dimensions& size,
                        Complex* rows,
                        Real* mixing_terms = nullptr)
        : g(dense(rows, size.users, size.link_antennas())),
          z(dense(rows + size.link_rows() * size.antennas(),
                  size.antennas_per_ap,
                  size.antennas())),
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
    //! Sparse links need not fill their last row.
    void clear_gap() const { std::fill(g[g.rows], z.data, 0); }

    //! [user, link and antenna]: the estimates, with the square root of each user's
    //! power.
    view<Complex> g{};
    //! [N, antenna]: each AP's covariance of noise plus estimation error, side by side.
    view<Complex> z{};
    //! [user], or null: what users mixed into each other's estimates add to 1 / SINR.
    Real* mixing = nullptr;
};

using channel_state = basic_channel_state<const cfloat, const float>;
using writable_state = basic_channel_state<cfloat, float>;

} // namespace gr::cellfree::kernel
