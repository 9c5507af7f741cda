// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * Sums up a receiver's work for a dashboard, and needs no sent data. Its port "status"
 * sends a dict ten times a second.
 *
 * In 0: the received samples. In 1: the receiver's symbols. In 2: its predicted SINR.
 */
class CELLFREE_API signal_probe : public framed_block
{
public:
    using sptr = std::shared_ptr<signal_probe>;

    static sptr make(network::sptr net);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
