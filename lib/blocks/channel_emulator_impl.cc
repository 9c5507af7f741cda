// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_emulator.h>
#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/transmitter.h>

#include "ports.h"

namespace gr::cellfree {
namespace {

class channel_emulator_impl final : public channel_emulator
{
public:
    channel_emulator_impl(const network::sptr& net,
                          const kernel::dimensions& size,
                          uint64_t seed)
        : channel_emulator(
              "channel_emulator",
              net,
              { { ports::sent(size) }, 1 },
              { { ports::received(size), ports::state(size), ports::state(size) }, 1 }),
          d_seed(seed),
          d_channel(*net, seed)
    {
    }

private:
    void network_changed() override { d_channel = { current_network(), d_seed }; }

    void process(uint64_t number, const inputs& in, const outputs& out) override
    {
        const auto* sent = static_cast<const gr_complex*>(in[0]);
        if (!d_channel.transmit(number, sent, static_cast<gr_complex*>(out[0])))
            record(kernel::event::bad);
        else if (!kernel::has_pilots(current_network(), sent))
            record(kernel::event::mismatched);
        if (out[1])
            d_channel.state(number, static_cast<gr_complex*>(out[1]));
        if (out[2])
            d_channel.noisy_state(number, static_cast<gr_complex*>(out[2]));
    }

    const uint64_t d_seed;
    kernel::channel d_channel;
};

} // namespace

channel_emulator::sptr channel_emulator::make(network::sptr net, uint64_t seed)
{
    return gnuradio::make_block_sptr<channel_emulator_impl>(
        net, ports::size_of(net), seed);
}

} // namespace gr::cellfree
