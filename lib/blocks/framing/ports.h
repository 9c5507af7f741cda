// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The stream contract: what each kind of port carries per coherence block.

#include <gnuradio/cellfree/framed_block.h>

#include <cstring>

namespace gr::cellfree::ports {

using kernel::dimensions;

inline stream_port named(const char* name, stream_port port)
{
    port.name = name;
    return port;
}

inline stream_port sent(const dimensions& size)
{
    return named("pilots and data", { size.users * sizeof(gr_complex), size.tau_c, 0 });
}

inline stream_port received(const dimensions& size)
{
    return named("received samples",
                 { size.antennas() * sizeof(gr_complex), size.tau_c, 0 });
}

//! One item per data symbol time.
inline stream_port data(const dimensions& size, size_t item_bytes)
{
    return { item_bytes, size.data_symbols(), size.first_data_symbol() };
}

inline stream_port symbols(const dimensions& size)
{
    return named("symbols", data(size, size.users * sizeof(gr_complex)));
}

inline stream_port sent_data(const dimensions& size)
{
    return named("sent data", symbols(size));
}

inline stream_port samples(const dimensions& size)
{
    return named("data samples", data(size, size.antennas() * sizeof(gr_complex)));
}

inline stream_port variance(const dimensions& size)
{
    return named("error variances", data(size, size.users * sizeof(float)));
}

inline stream_port state(const dimensions& size)
{
    return named("channel state",
                 { size.antennas() * sizeof(gr_complex), size.state_rows(), {} });
}

inline stream_port covariance(const dimensions& size)
{
    return named("error covariances",
                 { size.antennas() * sizeof(gr_complex),
                   size.link_rows() * size.antennas_per_ap,
                   {} });
}

inline stream_port sinr(const dimensions& size)
{
    return named("SINR", { size.users * sizeof(float), 1, {} });
}

inline stream_port predicted(const dimensions& size)
{
    return named("predicted SINR", sinr(size));
}

inline stream_port ideal(const dimensions& size)
{
    return named("ideal SINR", sinr(size));
}

inline stream_port selection(const dimensions& size)
{
    return named("selection", { size.aps, size.link_rows(), {} });
}

//! With links_per_user, what follows the last link in a block's items is zeros.
template <class T>
void clear_after_links(const dimensions& size, T* block, size_t values_per_link = 1)
{
    if (block)
        std::fill(block + size.users * size.links() * values_per_link,
                  block + size.link_rows() * size.aps * values_per_link,
                  T{});
}

//! From a slot's selections [block, user, link] to whole items for each block.
inline void spread_selections(const dimensions& size, uint8_t* slot)
{
    const size_t used = size.users * size.links(), whole = size.link_rows() * size.aps;
    for (size_t block = size.blocks_per_slot; used < whole && block-- > 0;) {
        std::memmove(slot + block * whole, slot + block * used, used);
        clear_after_links(size, slot + block * whole);
    }
}

//! What a combiner puts out.
inline std::vector<stream_port> combined(const dimensions& size)
{
    return {
        symbols(size), predicted(size), ideal(size), selection(size), variance(size)
    };
}

//! One item for each symbol time of the downlink, its pilots included.
inline stream_port downlink(const dimensions& size, const char* name, size_t width)
{
    const size_t times = size.downlink_symbols();
    return named(name, { width * sizeof(gr_complex), times, size.tau_c - times });
}

inline stream_port precoded(const dimensions& size)
{
    return downlink(size, "precoded samples", size.antennas());
}

inline stream_port heard(const dimensions& size)
{
    return downlink(size, "the users' samples", size.users);
}

inline stream_port weights(const dimensions& size)
{
    return named("weights", { size.antennas() * sizeof(gr_complex), size.users, {} });
}

inline stream_port gains(const dimensions& size)
{
    return named("true gains", { size.users * sizeof(gr_complex), size.users, {} });
}

inline stream_port ap_power(const dimensions& size)
{
    return named("the APs' powers", { size.aps * sizeof(float), 1, {} });
}

inline stream_port per_block()
{
    return named("a figure per block", { sizeof(float), 1, {} });
}

//! The same port, taken a frame at a time.
inline stream_port per_frame(const network& net, stream_port port)
{
    port.items *= port.blocks = port.parts = net.frame_blocks();
    return port;
}

//! The same port, taken a slot at a time.
inline stream_port per_slot(const dimensions& size, stream_port port)
{
    port.items *= port.blocks = port.parts = size.blocks_per_slot;
    return port;
}

//! A frame as it goes over the air, on the users' or the APs' side.
inline stream_port air(const network& net, kernel::radio_side side)
{
    stream_port port =
        side == kernel::radio_side::ap ? received(net.size()) : sent(net.size());
    port.items = net.frame_samples();
    port.blocks = net.frame_blocks();
    port.may_repeat_tags = net.slot();
    return net.slot() ? named("time samples", port) : port;
}

//! Items rounded up to what GNU Radio will allocate: whole pages of whole items.
size_t whole_pages(size_t items, size_t item_bytes);

//! Throws std::invalid_argument unless these are one or more different APs.
std::vector<size_t> antennas_of(const dimensions& size, const std::vector<size_t>& aps);

//! A network's sizes; throws std::invalid_argument for a null pointer.
const dimensions& size_of(const network::sptr& net);
//! network::downlink(), with the same check.
network::sptr downlink_of(const network::sptr& net);

} // namespace gr::cellfree::ports
