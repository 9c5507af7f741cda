// SPDX-License-Identifier: GPL-3.0-or-later
#include "upstream.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/sync_block.h>

namespace gr::cellfree {
namespace {

bool passes_item_for_item(gr::block& block)
{
    return dynamic_cast<sync_block*>(&block) && block.relative_rate() == 1 &&
           block.tag_propagation_policy() != gr::block::TPP_DONT;
}

void add_writers(const gr::block& reader, std::vector<block_sptr>& found)
{
    for (int input = 0; input < reader.detail()->ninputs(); ++input) {
        const block_sptr writer = reader.detail()->input(input)->buffer()->link();
        if (std::find(found.begin(), found.end(), writer) == found.end()) {
            add_writers(*writer, found);
            found.push_back(writer);
        }
    }
}

} // namespace

std::optional<upstream_port> framed_port_behind(const gr::block& reader, size_t input)
{
    buffer_sptr stream = reader.detail()->input(input)->buffer();
    for (bool keeps_layout = true;;) {
        const block_sptr writer = stream->link();
        if (const auto framed = std::dynamic_pointer_cast<framed_block>(writer)) {
            size_t port = 0;
            while (writer->detail()->output(port) != stream)
                ++port;
            return upstream_port{ framed, port, keeps_layout };
        }
        if (writer->detail()->ninputs() != 1)
            return std::nullopt;
        keeps_layout &= passes_item_for_item(*writer);
        stream = writer->detail()->input(0)->buffer();
    }
}

std::vector<block_sptr> blocks_upstream_of(const gr::block& reader)
{
    std::vector<block_sptr> found;
    add_writers(reader, found);
    return found;
}

} // namespace gr::cellfree
