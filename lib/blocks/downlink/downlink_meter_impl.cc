// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/downlink.h>

#include "blocks/meters/link_meter_base.h"
#include "kernel/meters/downlink_tally.h"

namespace gr::cellfree {
namespace {

class downlink_meter_impl final : public link_meter_base<downlink_meter>
{
public:
    downlink_meter_impl(const network::sptr& net,
                        const kernel::dimensions& size,
                        int64_t report_blocks)
        : link_meter_base("downlink_meter",
                          net,
                          std::nullopt,
                          report_blocks,
                          { { ports::predicted(size),
                              ports::gains(size),
                              ports::ap_power(size),
                              ports::selection(size) },
                            0 },
                          kernel::downlink_kinds),
          d_tally(size)
    {
    }

    std::optional<kernel::figures> average(const std::string& kind) const override
    {
        std::lock_guard lock(d_figures_lock);
        return if_any(d_tally.average(kind));
    }

    std::optional<kernel::figures> latest(const std::string& kind) const override
    {
        std::lock_guard lock(d_figures_lock);
        return if_any(d_tally.latest(kind));
    }

    std::vector<double> mean_power_mw() const override
    {
        std::lock_guard lock(d_figures_lock);
        return d_tally.mean_power_mw();
    }

    std::vector<double> peak_power_mw() const override
    {
        std::lock_guard lock(d_figures_lock);
        return d_tally.peak_power_mw();
    }

private:
    void reset_figures() override { d_tally.reset(); }

    void network_changed() override
    {
        std::lock_guard lock(d_figures_lock);
        d_tally.next_network();
    }

    void meter(const gr_complex* symbols,
               const gr_complex* sent,
               bool,
               const void* const* further,
               job& block) override
    {
        begin(block, further[3]);
        std::lock_guard lock(d_figures_lock);
        if (const kernel::outcome met =
                d_tally.add({ symbols,
                              sent,
                              static_cast<const float*>(further[0]),
                              static_cast<const gr_complex*>(further[1]),
                              static_cast<const float*>(further[2]) }))
            record(*met);
        if (block.out[0])
            write(d_tally.latest("measured"), block.out);
    }

    pmt::pmt_t averages() const override
    {
        const std::vector<double> power = mean_power_mw();
        const pmt::pmt_t message = link_meter_base::averages();
        return power.empty() ? message
                             : with(message,
                                    "ap_power_mw",
                                    pmt::init_f64vector(power.size(), power));
    }

    kernel::downlink_tally d_tally;
};

} // namespace

downlink_meter::sptr downlink_meter::make(network::sptr net, int64_t report_blocks)
{
    net = ports::downlink_of(net);
    return gnuradio::make_block_sptr<downlink_meter_impl>(
        net, net->size(), report_blocks);
}

} // namespace gr::cellfree
