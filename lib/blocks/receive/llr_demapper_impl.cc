// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/error_counter.h>
#include <gnuradio/cellfree/llr_demapper.h>

#include "kernel/math/checks.h"
#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

//! Room for the largest constellation, to which a later network may change.
stream_port llr_port(const kernel::dimensions& size)
{
    return { sizeof(float), size.data_symbols() * kernel::constellation::most_bits, {} };
}

class llr_demapper_impl final : public llr_demapper
{
public:
    llr_demapper_impl(const network::sptr& net,
                      const kernel::dimensions& size,
                      size_t user)
        : llr_demapper("llr_demapper",
                       net,
                       { { ports::symbols(size), ports::variance(size) }, 2 },
                       { { llr_port(size) }, 1 }),
          d_user(user),

          d_demapper(size.data_symbols())
    {
        net->require_qam("LLRs");
    }

private:
    void process(job& block) override
    {
        const network& net = current_network();
        // Gaussian symbols carry no bits.
        block.shorten(0,
                      net.has_qam() ? d_size.data_symbols() * net.qam(d_user).bits() : 0);
        if (net.has_qam())
            record(kernel::event::bad,
                   !kernel::user_llrs(net,
                                      d_user,
                                      d_demapper,
                                      block.input(0),
                                      block.input<float>(1),
                                      block.output<float>(0)));
    }

    const size_t d_user;
    kernel::demapper d_demapper;
};

} // namespace

llr_demapper::sptr llr_demapper::make(network::sptr net, int64_t user)
{
    const kernel::dimensions& size = ports::size_of(net);
    return gnuradio::make_block_sptr<llr_demapper_impl>(
        net, size, kernel::checked_count("user", user, 0, size.users - 1));
}

} // namespace gr::cellfree
