// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/ofdm.h>
#include <gnuradio/cellfree/waveform/transmitter.h>
#include <gnuradio/cellfree/ofdm.h>

#include "blocks/framing/ports.h"

#include "kernel/link/kernel_set.h"

namespace gr::cellfree {

namespace {

using kernel::radio_side;

class ofdm_modulator_impl final : public ofdm_modulator
{
public:
    explicit ofdm_modulator_impl(const network::sptr& net)
        : ofdm_modulator("ofdm_modulator",
                         net,
                         { { ports::per_frame(*net, ports::sent(net->size())) }, 1 },
                         { { ports::air(*net, radio_side::user) }, 1 })
    {
        network_changed();
    }

private:
    void network_changed() override { d_kernel.follow_with(current_network(), 1); }

    void process(job& slot) override
    {
        const size_t unusable = d_kernel[0].modulate(slot.input(0), slot.output(0));
        record(kernel::event::bad, unusable);
        if (unusable == 0 && !kernel::has_pilots(current_network(), slot.input(0)))
            record(kernel::event::mismatched, d_size.blocks_per_slot);
    }

    kernel::kernel_set<kernel::signal_format, kernel::ofdm_modulator> d_kernel;
};

class ofdm_demodulator_impl final : public ofdm_demodulator
{
public:
    ofdm_demodulator_impl(const network::sptr& net, int64_t threads)
        : ofdm_demodulator(
              "ofdm_demodulator",
              net,
              { { ports::air(*net, radio_side::ap) }, 1 },
              { { ports::per_frame(*net, ports::received(net->size())) }, 1 },
              threads)
    {
        d_kernels.follow_with(*net, this->threads()); // Once, since the waveform stays.
    }

private:
    void process(job& slot) override
    {
        d_kernels[slot.worker].demodulate(slot.input(0), slot.output(0));
    }

    kernel::kernel_set<kernel::signal_format, kernel::ofdm_demodulator> d_kernels;
};

} // namespace

ofdm_modulator::sptr ofdm_modulator::make(network::sptr net)
{
    ports::size_of(net);
    net->waveform().require_no_beacon("the modulator");
    return gnuradio::make_block_sptr<ofdm_modulator_impl>(net);
}

ofdm_demodulator::sptr ofdm_demodulator::make(network::sptr net, int64_t threads)
{
    ports::size_of(net);
    net->waveform().require_no_beacon("the demodulator");
    return gnuradio::make_block_sptr<ofdm_demodulator_impl>(net, threads);
}

} // namespace gr::cellfree
