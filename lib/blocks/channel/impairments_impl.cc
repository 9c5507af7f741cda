// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel/impairer.h>
#include <gnuradio/cellfree/impairments.h>

#include "blocks/framing/ports.h"

namespace gr::cellfree {

namespace {

class impairments_impl final : public impairments
{
public:
    impairments_impl(const network::sptr& net,
                     const kernel::impairment_table& radios,
                     uint64_t seed)
        : impairments("impairments",
                      net,
                      { { ports::air(*net, radios.side) }, 1 },
                      { { ports::air(*net, radios.side) }, 1 }),
          d_first(net),
          d_side(radios.side),
          d_seed(seed)
    {
        set_values(radios.values);
    }

    void set_values(const std::vector<double>& values) override
    {
        auto next = std::make_unique<kernel::impairer>(
            *d_first, kernel::impairment_table{ d_side, values }, d_seed);
        std::lock_guard lock(d_lock);
        d_pending = std::move(next);
    }

private:
    void begin_batch() override
    {
        std::lock_guard lock(d_lock);
        if (d_pending)
            d_kernel = std::move(d_pending);
    }

    void process(job& frame) override
    {
        const stream_port port = ports::air(*d_first, d_side);
        std::copy_n(frame.input(0),
                    port.items * port.item_bytes / sizeof(gr_complex),
                    frame.output(0));
        d_kernel->apply(frame.number, frame.output(0));
        frame.drop_tags(impaired_tag_key());
        if (d_side == kernel::radio_side::user)
            frame.add_tag(0, impaired_tag_key(), pmt::PMT_T);
    }

    const network::sptr d_first;
    const kernel::radio_side d_side;
    const uint64_t d_seed;
    std::mutex d_lock;
    std::unique_ptr<kernel::impairer> d_kernel, d_pending;
};

} // namespace

impairments::sptr impairments::make(network::sptr net,
                                    const kernel::impairment_table& radios,
                                    uint64_t seed)
{
    ports::size_of(net);
    return gnuradio::make_block_sptr<impairments_impl>(net, radios, seed);
}

} // namespace gr::cellfree
