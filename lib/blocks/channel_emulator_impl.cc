// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_emulator.h>
#include <gnuradio/cellfree/kernel/channel.h>

#include "ports.h"

namespace gr::cellfree {
namespace {

class channel_emulator_impl final : public channel_emulator
{
public:
    channel_emulator_impl(const network::sptr& net,
                          const kernel::dimensions& size,
                          uint64_t seed)
        : channel_emulator("channel_emulator",
                           net,
                           { { ports::sent(size) }, 1 },
                           { { ports::received(size), ports::state(size) }, 1 }),
          d_seed(seed),
          d_channel(*net, seed)
    {
    }

private:
    void network_changed() override { d_channel = { current_network(), d_seed }; }

    void process(uint64_t number, const inputs& in, const outputs& out) override
    {
        if (!d_channel.transmit(number,
                                static_cast<const gr_complex*>(in[0]),
                                static_cast<gr_complex*>(out[0])))
            record(kernel::event::bad);
        if (out[1])
            d_channel.state(number, static_cast<gr_complex*>(out[1]));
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
