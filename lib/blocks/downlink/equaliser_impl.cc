// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/downlink.h>

#include "blocks/framing/ports.h"
#include "kernel/link/downlink/user_equaliser.h"

namespace gr::cellfree {
namespace {

class equaliser_impl final : public equaliser
{
public:
    equaliser_impl(const network::sptr& net, const kernel::dimensions& size)
        : equaliser(
              "equaliser",
              net,
              { { ports::heard(size) }, 1 },
              { { ports::symbols(size), ports::predicted(size), ports::variance(size) },
                1 }),
          d_kernel(size),
          d_unused(size.users)
    {
    }

private:
    void process(job& block) override
    {
        const gr_complex* gain = nullptr;
        const float* sinr = nullptr;
        const pmt::pmt_t told = block.take_tag(0, mean_gain_tag_key());
        size_t gains = 0, sinrs = 0;
        if (told && pmt::is_pair(told) && pmt::is_c32vector(pmt::car(told)) &&
            pmt::is_f32vector(pmt::cdr(told))) {
            gain = pmt::c32vector_elements(pmt::car(told), gains);
            sinr = pmt::f32vector_elements(pmt::cdr(told), sinrs);
        }
        if (d_size.downlink_pilots == 0 && (gains != d_size.users || sinrs != gains))
            throw std::invalid_argument(
                "without downlink_pilots, each block needs a precoder's "
                "cellfree_mean_gain tag, and this stream has none that fits");

        float* predicted = block.out[1] ? block.output<float>(1) : d_unused.data();
        if (!d_kernel.equalise(block.input(0), gain, sinr, block.output(0), predicted))
            record(kernel::event::bad);
        if (float* variance = block.output<float>(2))
            kernel::error_variances(d_size.tau_d, d_size.users, predicted, variance);
    }

    kernel::user_equaliser d_kernel;
    std::vector<float> d_unused;
};

} // namespace

equaliser::sptr equaliser::make(network::sptr net)
{
    net = ports::downlink_of(net);
    return gnuradio::make_block_sptr<equaliser_impl>(net, net->size());
}

} // namespace gr::cellfree
