// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * Block fading and noise between all users and all APs.
 * Out 0: received samples. Optional outputs: 1 the true channel state, 2 that state with
 * the network's estimate_error_db.
 */
class CELLFREE_API channel_emulator : public framed_block
{
public:
    using sptr = std::shared_ptr<channel_emulator>;

    static sptr make(network::sptr net, uint64_t seed = 0, int64_t threads = 1);

protected:
    using framed_block::framed_block;
};

} // namespace gr::cellfree
