// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

//! Puts the pilots in front of each block of the users' own data symbols.
class CELLFREE_API pilot_inserter : public framed_block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;

    static sptr make(network::sptr net);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
