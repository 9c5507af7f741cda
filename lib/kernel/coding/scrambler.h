// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport_format.h"

#include <array>

namespace gr::cellfree::kernel {

//! The Gold sequence of 3GPP TS 38.211, section 5.2.1, as the shared channel uses it.
class CELLFREE_API scrambler
{
public:
    //! Its bits in code order. They are made again only if an argument has changed.
    const uint8_t*
    sequence(const transport_format& format, int64_t rnti, int64_t n_id = 0);

private:
    std::array<size_t, 5> d_made_for{};
    std::vector<uint8_t> d_on_air, d_in_code_order;
};

} // namespace gr::cellfree::kernel
