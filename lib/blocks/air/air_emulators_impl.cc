// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/air_emulators.h>

#include "blocks/framing/ports.h"
#include "kernel/link/air_link.h"
#include "kernel/link/kernel_set.h"
#include <gnuradio/cellfree/waveform/transmitter.h>
#include <gnuradio/io_signature.h>

namespace gr::cellfree {
namespace {

class emulated_radio_impl final : public emulated_radio
{
public:
    emulated_radio_impl(const network::sptr& net,
                        bool transmits,
                        const kernel::radio_faults& faults)
        : emulated_radio("emulated_radio",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_radio(net->waveform(), faults, transmits)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !d_radio.has_output();
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (!d_radio.has_output()) {
            d_radio.push(static_cast<const gr_complex*>(in[0]), available[0]);
            consume(0, available[0]);
        }
        return d_radio.pull(static_cast<gr_complex*>(out[0]), room);
    }

private:
    kernel::free_radio d_radio;
};

class air_emulator_impl final : public air_emulator
{
public:
    air_emulator_impl(const network::sptr& net,
                      const kernel::dimensions& size,
                      uint64_t seed)
        : air_emulator("air_emulator",
                       net,
                       { { ports::per_slot(size, ports::sent(size)) }, 1 },
                       { { ports::per_slot(size, ports::received(size)) }, 1 }),
          d_seed(seed)
    {
        network_changed();
    }

private:
    void network_changed() override { d_link.follow_with(current_network(), 1, d_seed); }

    void process(job& slot) override
    {
        if (!kernel::has_pilots(current_network(), slot.input(0)))
            record(kernel::event::mismatched, d_size.blocks_per_slot);
        if (!d_link[0].deliver(slot.number, slot.input(0), slot.output(0)))
            record(kernel::event::undetected, d_size.blocks_per_slot);
    }

    const uint64_t d_seed;
    kernel::kernel_set<kernel::environment, kernel::air_link> d_link;
};

} // namespace

emulated_radio::sptr emulated_radio::make(network::sptr net,
                                          bool transmits,
                                          const kernel::radio_faults& faults)
{
    ports::size_of(net);
    return gnuradio::make_block_sptr<emulated_radio_impl>(net, transmits, faults);
}

air_emulator::sptr air_emulator::make(network::sptr net, uint64_t seed)
{
    return gnuradio::make_block_sptr<air_emulator_impl>(net, ports::size_of(net), seed);
}

} // namespace gr::cellfree
