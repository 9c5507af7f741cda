// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit_chain.h"

#include "air_link.h"
#include <gnuradio/cellfree/waveform/burst_finder.h>
#include <gnuradio/cellfree/waveform/ofdm.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

namespace gr::cellfree::kernel {

struct transmit_chain::ofdm_stages {
    explicit ofdm_stages(const signal_format& signal)
        : modulator(signal),
          finder(signal),
          demodulator(signal),
          sent(signal.waveform->frame_samples() * signal.size.users),
          received(signal.waveform->frame_samples() * signal.size.antennas())
    {
    }

    ofdm_modulator modulator;
    burst_finder finder;
    ofdm_demodulator demodulator;
    std::vector<cfloat> sent, received;
};

transmit_chain::transmit_chain(const environment& air, uint64_t seed)
    : d_signal(air),
      d_channel(air, seed),
      d_sent(air.waveform->frame_blocks() * air.size.tau_c * air.size.users)
{
    if (air.waveform->has_beacon)
        d_link = std::make_unique<air_link>(air, seed);
    else if (air.waveform->ofdm)
        d_ofdm = std::make_unique<ofdm_stages>(air);
}

transmit_chain::~transmit_chain() = default;

size_t transmit_chain::add_pilots(const cfloat* data)
{
    const dimensions& size = d_signal.size;
    size_t unusable = 0;
    for (size_t i = 0; i < d_signal.waveform->frame_blocks(); ++i)
        unusable += !insert_pilots(*d_signal.pilots,
                                   data + i * size.data_symbols() * size.users,
                                   &d_sent[i * size.tau_c * size.users]);
    return unusable;
}

size_t transmit_chain::send(uint64_t block, const cfloat* data, cfloat* samples)
{
    const size_t unusable = add_pilots(data);
    if (d_ofdm)
        d_ofdm->modulator.modulate(d_sent.data(), d_ofdm->sent.data());
    if (d_link)
        d_link->radiate(block, d_sent.data(), samples);
    else
        d_channel.transmit(block, (d_ofdm ? d_ofdm->sent : d_sent).data(), samples);
    return unusable;
}

size_t transmit_chain::deliver(uint64_t block,
                               const cfloat* data,
                               cfloat* blocks,
                               bool& detected)
{
    detected = true;
    if (d_link) {
        const size_t unusable = add_pilots(data);
        detected = d_link->deliver(block, d_sent.data(), blocks);
        return unusable;
    }
    if (!d_ofdm)
        return send(block, data, blocks);

    std::vector<cfloat>& slot = d_ofdm->received;
    burst_finder& finder = d_ofdm->finder;
    const size_t unusable = send(block, data, slot.data());
    finder.restart();
    finder.feed(slot.data(), d_signal.waveform->frame_samples());
    finder.flush();
    detected = finder.ready() && !finder.cut_short();
    if (detected)
        finder.write(slot.data());
    else
        std::fill(slot.begin(), slot.end(), 0);
    d_ofdm->demodulator.demodulate(slot.data(), blocks);
    return unusable;
}

} // namespace gr::cellfree::kernel
