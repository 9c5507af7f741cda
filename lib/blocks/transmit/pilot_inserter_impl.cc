// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/transmitter.h>
#include <gnuradio/cellfree/pilot_inserter.h>

#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

class pilot_inserter_impl final : public pilot_inserter
{
public:
    pilot_inserter_impl(const network::sptr& net, const kernel::dimensions& size)
        : pilot_inserter("pilot_inserter",
                         net,
                         { { ports::sent_data(size) }, 1 },
                         { { ports::sent(size) }, 1 })
    {
        accept_networks();
    }

private:
    void process(job& block) override
    {
        if (!kernel::insert_pilots(current_network(), block.input(0), block.output(0)))
            record(kernel::event::bad);
    }
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(network::sptr net)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(net, ports::size_of(net));
}

} // namespace gr::cellfree
