// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_emulator.h>
#include <gnuradio/cellfree/channel/channel.h>
#include <gnuradio/cellfree/waveform/transmitter.h>
#include <gnuradio/cellfree/ofdm.h>

#include "blocks/framing/ports.h"

#include "kernel/link/kernel_set.h"

namespace gr::cellfree {

namespace {

port_list emulator_outputs(const network& net)
{
    port_list outputs{ { ports::air(net, kernel::radio_side::ap) }, 1 };
    if (!net.slot())
        outputs.ports.insert(outputs.ports.end(), 2, ports::state(net.size()));
    return outputs;
}

//! Implements `Interface`, which is the emulator for symbols or the one for time samples.
template <class Interface>
class emulator_impl final : public Interface
{
public:
    emulator_impl(const std::string& name,
                  const network::sptr& net,
                  uint64_t seed,
                  int64_t threads)
        : Interface(name,
                    net,
                    { { ports::air(*net, kernel::radio_side::user) }, 1 },
                    emulator_outputs(*net),
                    threads),
          d_seed(seed)
    {
        network_changed();
    }

    bool check_topology(int ninputs, int noutputs) override
    {
        if (noutputs > 2 &&
            !this->current_network()[&kernel::network_spec::estimate_error_db])
            throw std::invalid_argument("output 2 (the noisy channel state) needs a "
                                        "network with estimate_error_db");
        return Interface::check_topology(ninputs, noutputs);
    }

private:
    void network_changed() override
    {
        d_channels.follow_with(this->current_network(), this->threads(), d_seed);
    }

    void process(job& block) override
    {
        const network& net = this->current_network();
        kernel::channel& channel = d_channels[block.worker];
        const auto* sent = block.input(0);
        const bool impaired = bool(block.take_tag(0, impaired_tag_key()));
        if (!channel.transmit(block.number, sent, block.output(0)))
            this->record(kernel::event::bad, net.frame_blocks());
        else if (!net.slot() && !impaired && !kernel::has_pilots(net, sent))
            this->record(kernel::event::mismatched);
        if (net.slot())
            return;
        if (block.out[1])
            channel.state(block.number, block.output(1));
        if (block.out[2])
            channel.noisy_state(block.number, block.output(2));
    }

    const uint64_t d_seed;
    kernel::kernel_set<kernel::environment, kernel::channel> d_channels;
};

} // namespace

channel_emulator::sptr
channel_emulator::make(network::sptr net, uint64_t seed, int64_t threads)
{
    ports::size_of(net);
    if (net->slot())
        throw std::invalid_argument(
            "channel_emulator works on symbols, and this network has OFDM: use "
            "uplink_transmitter, or ofdm_modulator and multipath_emulator");
    return gnuradio::make_block_sptr<emulator_impl<channel_emulator>>(
        "channel_emulator", net, seed, threads);
}

multipath_emulator::sptr
multipath_emulator::make(network::sptr net, uint64_t seed, int64_t threads)
{
    ports::size_of(net);
    net->require_ofdm("the multipath emulator");
    return gnuradio::make_block_sptr<emulator_impl<multipath_emulator>>(
        "multipath_emulator", net, seed, threads);
}

} // namespace gr::cellfree
