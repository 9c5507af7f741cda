// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/radio_aligner.h>

#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

class ap_mixer_impl final : public ap_mixer
{
public:
    ap_mixer_impl(const network::sptr& net,
                  const kernel::dimensions& size,
                  const std::vector<size_t>& aps)
        : ap_mixer("ap_mixer",
                   net,
                   { { 2, ports::air(*net, kernel::radio_side::ap) }, 2 },
                   { { ports::air(*net, kernel::radio_side::ap) }, 1 }),
          d_antennas(ports::antennas_of(size, aps))
    {
    }

private:
    void process(job& block) override
    {
        const size_t count = current_network().frame_samples() * d_size.antennas();
        std::copy_n(block.input(0), count, block.output(0));
        for (size_t row = 0; row < count; row += d_size.antennas())
            for (size_t a : d_antennas)
                block.output(0)[row + a] = block.input(1)[row + a];
    }

    const std::vector<size_t> d_antennas;
};

} // namespace

ap_mixer::sptr ap_mixer::make(network::sptr net, const std::vector<size_t>& aps)
{
    return gnuradio::make_block_sptr<ap_mixer_impl>(net, ports::size_of(net), aps);
}

} // namespace gr::cellfree
