// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_estimator.h>
#include <gnuradio/cellfree/kernel/estimator.h>

#include "ports.h"

namespace gr::cellfree {
namespace {

class channel_estimator_impl final : public channel_estimator
{
public:
    channel_estimator_impl(const network::sptr& net, const kernel::dimensions& size)
        : channel_estimator(
              "channel_estimator",
              net,
              { { ports::received(size) }, 1 },
              { { ports::samples(size), ports::state(size), ports::covariance(size) },
                1 }),
          d_estimator(*net),
          d_unused_state(size.state_rows() * size.antennas())
    {
    }

private:
    void network_changed() override
    {
        d_estimator = kernel::estimator(current_network());
    }

    void process(uint64_t, const inputs& in, const outputs& out) override
    {
        const auto* received = static_cast<const gr_complex*>(in[0]);
        auto* samples = static_cast<gr_complex*>(out[0]);
        auto* state = out[1] ? static_cast<gr_complex*>(out[1]) : d_unused_state.data();
        const size_t count = d_size.data_symbols() * d_size.antennas();

        if (d_estimator.estimate(received, state, static_cast<gr_complex*>(out[2]))) {
            std::copy_n(received + d_size.tau_p * d_size.antennas(), count, samples);
        } else {
            std::fill_n(samples, count, gr_complex(0));
            record(kernel::event::bad);
        }
    }

    kernel::estimator d_estimator;
    std::vector<gr_complex> d_unused_state;
};

} // namespace

channel_estimator::sptr channel_estimator::make(network::sptr net)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(net, ports::size_of(net));
}

} // namespace gr::cellfree
