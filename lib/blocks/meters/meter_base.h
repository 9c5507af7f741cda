// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/checks.h"
#include "blocks/coded/slot_modulation.h"
#include "blocks/framing/messages.h"
#include "blocks/framing/ports.h"
#include <gnuradio/cellfree/waveform/transmitter.h>

namespace gr::cellfree {

//! What the meters share: the sent data from a wire or a seed, and the "report" port.
template <class Interface>
class meter_base : public Interface
{
protected:
    //! The `further` inputs follow the symbols and any sent data, which a `blind` meter
    //! lacks.
    meter_base(const std::string& name,
               const network::sptr& net,
               std::optional<uint64_t> seed,
               int64_t report_blocks,
               const port_list& further,
               const port_list& output_ports,
               bool blind = false)
        : Interface(name,
                    net,
                    all_inputs(net->size(),
                               blind  ? 0
                               : seed ? 1
                                      : 2,
                               further),
                    output_ports),
          d_blind(blind),
          d_seed(seed),
          d_report_blocks(
              kernel::checked_count("report_blocks", report_blocks, 1, INT32_MAX)),
          d_remade(seed ? net->size().data_symbols() * net->size().users : 0)
    {
        if (seed && net->coding())
            throw std::invalid_argument(
                "a seed does not give the symbols of a coded link: leave it out, and "
                "connect the source's output 1");
        this->message_port_register_out(d_report_port);
    }

    //! `comparable` is false for tones, and for a receiver that has no measured figure.
    virtual void meter(const gr_complex* symbols,
                       const gr_complex* sent,
                       bool comparable,
                       const void* const* further,
                       job& block) = 0;
    virtual pmt::pmt_t averages() const = 0;

private:
    static port_list
    all_inputs(const kernel::dimensions& size, size_t first, const port_list& further)
    {
        port_list list{ { first, ports::symbols(size) }, first + further.required };
        if (first == 2)
            list.ports[1] = ports::sent_data(size);
        for (const auto& port : further.ports)
            list.ports.push_back(port);
        return list;
    }

    void process(job& block) final
    {
        if (d_seed) {
            refuse_coded_stream(block,
                                "leave the seed out, and connect the source's output 1");
            kernel::make_data(
                this->current_network(), *d_seed, block.number, d_remade.data());
        }
        if (d_blind)
            meter(nullptr, nullptr, false, block.in.data(), block);
        else
            meter(block.input(0),
                  d_seed ? d_remade.data() : block.input(1),
                  !block.take_tag(0, unmeasured_tag_key()) &&
                      this->current_network().tone(block.number) == 0.0f,
                  &block.in[d_seed ? 1 : 2],
                  block);
        d_last_number = block.number;
        if (++d_unreported == d_report_blocks)
            report();
    }

    void input_ended() final
    {
        if (d_unreported > 0)
            report();
    }

    void report()
    {
        d_unreported = 0;
        this->message_port_pub(d_report_port,
                               with(averages(), "block", pmt::from_long(d_last_number)));
    }

    const bool d_blind;
    const std::optional<uint64_t> d_seed;
    const size_t d_report_blocks;
    const pmt::pmt_t d_report_port = pmt::mp("report");
    std::vector<gr_complex> d_remade;
    uint64_t d_last_number = 0;
    size_t d_unreported = 0;
};

} // namespace gr::cellfree
