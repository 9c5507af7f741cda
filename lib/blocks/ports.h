// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The stream contract: what each kind of port carries per coherence block.

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree::ports {

using kernel::dimensions;

inline stream_port sent(const dimensions& size)
{
    return { size.users * sizeof(gr_complex), size.tau_c, 0 };
}

inline stream_port received(const dimensions& size)
{
    return { size.antennas() * sizeof(gr_complex), size.tau_c, 0 };
}

//! One item per data symbol time.
inline stream_port data(const dimensions& size, size_t item_bytes)
{
    return { item_bytes, size.data_symbols(), size.tau_p };
}

inline stream_port symbols(const dimensions& size)
{
    return data(size, size.users * sizeof(gr_complex));
}

inline stream_port samples(const dimensions& size)
{
    return data(size, size.antennas() * sizeof(gr_complex));
}

inline stream_port variance(const dimensions& size)
{
    return data(size, size.users * sizeof(float));
}

inline stream_port state(const dimensions& size)
{
    return { size.antennas() * sizeof(gr_complex), size.state_rows(), {} };
}

inline stream_port covariance(const dimensions& size)
{
    return { size.antennas() * sizeof(gr_complex),
             size.users * size.antennas_per_ap,
             {} };
}

inline stream_port sinr(const dimensions& size)
{
    return { size.users * sizeof(float), 1, {} };
}

inline stream_port selection(const dimensions& size)
{
    return { size.aps, size.users, {} };
}

inline stream_port per_block() { return { sizeof(float), 1, {} }; }

//! Items rounded up to what GNU Radio will allocate: whole pages of whole items.
size_t whole_pages(size_t items, size_t item_bytes);

//! Throws std::invalid_argument unless these are one or more different APs.
std::vector<size_t> antennas_of(const dimensions& size, const std::vector<size_t>& aps);

//! A network's sizes; throws std::invalid_argument for a null pointer.
const dimensions& size_of(const network::sptr& net);

} // namespace gr::cellfree::ports
