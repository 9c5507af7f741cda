// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Who feeds a block. GNU Radio knows that from the moment when it starts a flowgraph.

#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

struct upstream_port {
    std::shared_ptr<framed_block> block;
    size_t port;
    //! Whether any blocks in between pass on one item for each, with its tags.
    bool keeps_layout;
};

//! The nearest framed_block behind an input, if all blocks in between have one input.
std::optional<upstream_port> framed_port_behind(const gr::block& reader, size_t input);

//! Every block whose streams lead to this one, each behind those that feed it.
std::vector<block_sptr> blocks_upstream_of(const gr::block& reader);

} // namespace gr::cellfree
