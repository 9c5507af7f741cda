// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/error_counter.h>
#include <gnuradio/cellfree/llr_demapper.h>

#include "kernel/math/checks.h"
#include "blocks/coded/slot_modulation.h"
#include "blocks/framing/ports.h"

namespace gr::cellfree {
namespace {

//! Room for the largest constellation, to which a later network may change.
stream_port llr_port(const kernel::dimensions& size)
{
    const size_t bits = size.data_symbols() * kernel::constellation::most_bits;
    return ports::named("LLRs", { sizeof(float), bits, {} });
}

class llr_demapper_impl final : public llr_demapper
{
public:
    llr_demapper_impl(const network::sptr& net,
                      const kernel::dimensions& size,
                      size_t user,
                      float scale)
        : llr_demapper("llr_demapper",
                       net,
                       { { ports::symbols(size), ports::variance(size) }, 2 },
                       { { llr_port(size) }, 1 }),
          d_user(user),
          d_scale(scale),
          d_modulation(*net),
          d_demapper(size.data_symbols())
    {
        if (!net->coding())
            net->require_qam("LLRs");
    }

private:
    void process(job& block) override
    {
        const kernel::modulation_plan* modulation =
            d_modulation.of(block, current_network());
        if (!modulation)
            record(d_ungranted, d_modulation.why_none());
        if (!modulation || !modulation->has_qam()) // Gaussian symbols carry no bits.
            return block.shorten(0, 0);
        const size_t bits = d_size.data_symbols() * modulation->qam(d_user).bits();
        float* llrs = block.output<float>(0);
        block.shorten(0, bits);
        record(kernel::event::bad,
               !kernel::user_llrs(*modulation,
                                  d_user,
                                  d_demapper,
                                  block.input(0),
                                  block.input<float>(1),
                                  llrs));
        for (size_t bit = 0; bit < bits; ++bit)
            llrs[bit] *= d_scale;
    }

    const size_t d_user;
    const float d_scale;
    slot_modulation d_modulation;
    own_count& d_ungranted = add_count("ungranted_blocks");
    kernel::demapper d_demapper;
};

} // namespace

llr_demapper::sptr llr_demapper::make(network::sptr net, int64_t user)
{
    return make(net, user, 1);
}

llr_demapper::sptr llr_demapper::make(network::sptr net, int64_t user, double scale)
{
    const kernel::dimensions& size = ports::size_of(net);
    if (!(std::abs(scale) >= 1e-6 && std::abs(scale) <= 1e6))
        kernel::refuse("scale", scale, "from 1e-6 to 1e6 in size, with either sign");
    return gnuradio::make_block_sptr<llr_demapper_impl>(
        net, size, kernel::checked_count("user", user, 0, size.users - 1), scale);
}

} // namespace gr::cellfree
