// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/downlink.h>

#include "blocks/framing/ports.h"
#include "kernel/channel/downlink_air.h"
#include "kernel/link/kernel_set.h"

namespace gr::cellfree {
namespace {

class downlink_emulator_impl final : public downlink_emulator
{
public:
    downlink_emulator_impl(const network::sptr& net,
                           const kernel::dimensions& size,
                           uint64_t seed,
                           int64_t threads)
        : downlink_emulator("downlink_emulator",
                            net,
                            { { ports::precoded(size), ports::weights(size) }, 1 },
                            { { ports::heard(size), ports::gains(size) }, 1 },
                            threads),
          d_seed(seed)
    {
        network_changed();
    }

    bool check_topology(int ninputs, int noutputs) override
    {
        if (noutputs > ninputs)
            throw std::invalid_argument(
                "output 1 (the true gains) needs the precoder's weights on input 1");
        return downlink_emulator::check_topology(ninputs, noutputs);
    }

private:
    void network_changed() override
    {
        d_airs.follow_with(current_network(), threads(), d_seed);
    }

    void process(job& block) override
    {
        kernel::downlink_air& air = d_airs[block.worker];
        if (!air.transmit(block.number, block.input(0), block.output(0)))
            record(kernel::event::bad);
        if (block.out[1] && !block.in[1])
            throw std::invalid_argument("the true gains need the precoder's weights");
        if (block.out[1])
            air.gains(block.number, block.input(1), block.output(1));
    }

    const uint64_t d_seed;
    kernel::kernel_set<kernel::environment, kernel::downlink_air> d_airs;
};

} // namespace

downlink_emulator::sptr
downlink_emulator::make(network::sptr net, uint64_t seed, int64_t threads)
{
    net = ports::downlink_of(net);
    return gnuradio::make_block_sptr<downlink_emulator_impl>(
        net, net->size(), seed, threads);
}

} // namespace gr::cellfree
