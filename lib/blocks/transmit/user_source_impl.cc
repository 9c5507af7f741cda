// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/transmitter.h>
#include <gnuradio/cellfree/user_source.h>

#include "blocks/framing/finite_source.h"
#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

class user_source_impl final : public user_source, public finite_source
{
public:
    user_source_impl(const network::sptr& net,
                     const kernel::dimensions& size,
                     uint64_t seed,
                     uint64_t blocks)
        : user_source("user_source",
                      net,
                      {},
                      { { ports::sent(size), ports::sent_data(size) }, 1 }),
          d_seed(seed),
          d_end(blocks > 0 ? blocks : UINT64_MAX),
          d_data(size.data_symbols() * size.users)
    {
        accept_networks();
    }

    void finish() override { d_finished = true; }

    uint64_t promised_blocks() const override { return d_end == UINT64_MAX ? 0 : d_end; }

    void rewind() override
    {
        d_next = 0;
        d_finished = false;
    }

private:
    std::optional<uint64_t> next_block(bool) override
    {
        return d_finished || d_next >= d_end ? std::nullopt : std::optional(d_next++);
    }

    void process(job& block) override
    {
        auto* data = block.out[1] ? block.output(1) : d_data.data();
        kernel::make_data(current_network(), d_seed, block.number, data);
        kernel::insert_pilots(current_network(), data, block.output(0));
    }

    const uint64_t d_seed;
    const uint64_t d_end;
    std::atomic<uint64_t> d_next{ 0 };
    std::atomic<bool> d_finished{ false };
    std::vector<gr_complex> d_data;
};

} // namespace

user_source::sptr user_source::make(network::sptr net, uint64_t seed, uint64_t blocks)
{
    const kernel::dimensions& size = ports::size_of(net);
    if (net->coding())
        throw std::invalid_argument(
            "user_source and uplink_transmitter send uncoded symbols, and this network "
            "has coding: use coded_source or packet_transmitter");
    return gnuradio::make_block_sptr<user_source_impl>(net, size, seed, blocks);
}

} // namespace gr::cellfree
