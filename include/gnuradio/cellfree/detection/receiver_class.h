// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <functional>
#include <string>

namespace gr::cellfree::kernel {

//! What a receiver's figures stand for.
enum class receiver_class {
    linear,     //!< Measured and predicted
    cancelling, //!< Also ideal: the figure that its cancellation aims for
    deciding,   //!< Measured only if there is a constellation to decide on
    bound       //!< Ideal only
};

//! Whether it has a figure of this kind: "measured", "predicted" or "ideal".
CELLFREE_API bool
has_figure(receiver_class figures, const std::string& kind, bool has_qam);

//! From g [antenna, user] and a state's z to w [antenna, user]; user k gets w_k^H y.
using weight_function =
    std::function<void(view<const cdouble> g, view<const cfloat> z, view<cdouble> w)>;

} // namespace gr::cellfree::kernel
