// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/error_counter.h>
#include <gnuradio/cellfree/llr_demapper.h>

#include "kernel/math/checks.h"
#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

size_t bits_of(const network& net, size_t user)
{
    net.require_qam("LLRs");
    return net.qam(user).bits();
}

class llr_demapper_impl final : public llr_demapper
{
public:
    llr_demapper_impl(const network::sptr& net,
                      const kernel::dimensions& size,
                      size_t user)
        : llr_demapper(
              "llr_demapper",
              net,
              { { ports::symbols(size), ports::variance(size) }, 2 },
              { { { sizeof(float), size.data_symbols() * bits_of(*net, user), {} } },
                1 }),
          d_user(user),
          d_bits(bits_of(*net, user)),
          d_demapper(size.data_symbols())
    {
    }

private:
    void network_changed() override
    {
        if (bits_of(current_network(), d_user) != d_bits)
            throw std::invalid_argument(kernel::text("user ",
                                                     d_user,
                                                     " cannot change from ",
                                                     d_bits,
                                                     " bits per symbol while running"));
    }

    void process(job& block) override
    {
        record(kernel::event::bad,
               !kernel::user_llrs(current_network(),
                                  d_user,
                                  d_demapper,
                                  block.input(0),
                                  block.input<float>(1),
                                  block.output<float>(0)));
    }

    const size_t d_user, d_bits;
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
