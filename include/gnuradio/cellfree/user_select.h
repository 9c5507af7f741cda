// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/network_tag.h>
#include <gnuradio/sync_block.h>

namespace gr::cellfree {

//! One user's scalar stream out of a stream of all users, for stock sinks.
class CELLFREE_API user_select : public gr::sync_block
{
public:
    using sptr = std::shared_ptr<user_select>;

    static sptr make(network::sptr net, int64_t user);

    virtual void set_user(int64_t user) = 0;
    virtual size_t user() const = 0;

protected:
    using gr::sync_block::sync_block;
};

} // namespace gr::cellfree
