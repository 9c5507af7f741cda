// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_emulator.h>
#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/transmitter.h>

#include "ports.h"

#include <deque>

namespace gr::cellfree {
namespace {

class channel_emulator_impl final : public channel_emulator
{
public:
    channel_emulator_impl(const network::sptr& net,
                          const kernel::dimensions& size,
                          uint64_t seed,
                          int64_t threads)
        : channel_emulator(
              "channel_emulator",
              net,
              { { ports::sent(size) }, 1 },
              { { ports::received(size), ports::state(size), ports::state(size) }, 1 },
              threads),
          d_seed(seed)
    {
        network_changed();
    }

private:
    void network_changed() override
    {
        d_channels.clear();
        while (d_channels.size() < threads())
            d_channels.emplace_back(shared_network(), d_seed);
    }

    void process(job& block) override
    {
        kernel::channel& channel = d_channels[block.worker];
        const auto* sent = block.input(0);
        if (!channel.transmit(block.number, sent, block.output(0)))
            record(kernel::event::bad);
        else if (!kernel::has_pilots(current_network(), sent))
            record(kernel::event::mismatched);
        if (block.out[1])
            channel.state(block.number, block.output(1));
        if (block.out[2])
            channel.noisy_state(block.number, block.output(2));
    }

    const uint64_t d_seed;
    std::deque<kernel::channel> d_channels; // [worker]
};

} // namespace

channel_emulator::sptr
channel_emulator::make(network::sptr net, uint64_t seed, int64_t threads)
{
    return gnuradio::make_block_sptr<channel_emulator_impl>(
        net, ports::size_of(net), seed, threads);
}

} // namespace gr::cellfree
