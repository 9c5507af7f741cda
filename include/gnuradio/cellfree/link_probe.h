// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>
#include <gnuradio/cellfree/meters/meter.h>

namespace gr::cellfree {

//! The latest block that a probe looked at, and means since the last snapshot.
struct link_snapshot {
    uint64_t block = 0;
    network::sptr net;
    std::vector<gr_complex> symbols; //!< [tau_c - tau_p, user]
    std::vector<uint8_t> selected;   //!< [user, ap]
    std::optional<double> multiplications;
    kernel::figures measured, predicted;
    //! On a coded link: the reports of the last few slots, with the newest last.
    std::vector<pmt::pmt_t> reports;
};

/*!
 * A meter for displays: it looks at one block every few milliseconds and lets the rest
 * pass. Inputs: symbols, the sent data, and a combiner's predicted SINR and selection.
 */
class CELLFREE_API link_probe : public framed_block
{
public:
    using sptr = std::shared_ptr<link_probe>;

    static sptr make(network::sptr net);

    //! None if it has looked at no block since the last call.
    virtual std::optional<link_snapshot> take_snapshot() = 0;

    //! The errors and warnings so far, its own and those of the blocks upstream of it.
    virtual std::vector<std::string> notices() const = 0;

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
