// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/error_meter.h>

#include "meter_base.h"
#include <gnuradio/cellfree/meters/meter.h>

namespace gr::cellfree {
namespace {

class error_meter_impl final : public meter_base<error_meter>
{
public:
    error_meter_impl(const network::sptr& net,
                     const kernel::dimensions& size,
                     std::optional<uint64_t> seed,
                     int64_t report_blocks)
        : meter_base("error_meter",
                     net,
                     seed,
                     report_blocks,
                     { { ports::variance(size) }, 0 },
                     { { 3, ports::per_block() }, 0 }),
          d_modulation(*net),
          d_counter(size),
          d_meter(size),
          d_measured(size.users)
    {
    }

    kernel::error_counter::named_figures
    totals(std::optional<int64_t> user) const override
    {
        std::lock_guard lock(d_counter_lock);
        return user ? d_counter.of_user(
                          kernel::checked_count("user", *user, 0, d_size.users - 1))
                    : d_counter.of_all();
    }

    void reset() override
    {
        std::lock_guard lock(d_counter_lock);
        d_counter.reset();
    }

private:
    void meter(const gr_complex* symbols,
               const gr_complex* sent,
               bool comparable,
               const void* const* further,
               job& block) override
    {
        const std::vector<void*>& out = block.out;
        const kernel::modulation_plan* modulation =
            d_modulation.of(block, current_network());
        if (!modulation) {
            record(d_ungranted, d_modulation.why_none());
        } else if (comparable) {
            std::lock_guard lock(d_counter_lock);
            const auto* variance = static_cast<const float*>(further[0]);
            record(kernel::event::bad,
                   !d_counter.add(*modulation,
                                  symbols,
                                  sent,
                                  variance,
                                  current_network().part<kernel::pilot_plan>().get()));
            if (d_meter.measure(symbols, sent, d_measured.data()))
                record(kernel::event::degraded,
                       d_meter.falls_short(d_measured.data(), nullptr));
        }
        if (!out[0])
            return;
        auto figures = totals({});
        const char* const streamed[] = { "ber", "evm", "llr_rate" };
        for (size_t port = 0; port < out.size() && out[port]; ++port)
            *static_cast<float*>(out[port]) = figures[streamed[port]];
    }

    pmt::pmt_t averages() const override
    {
        pmt::pmt_t message = pmt::make_dict();
        for (const auto& [name, value] : totals({}))
            message = with(message, name, pmt::from_double(value));
        return message;
    }

    slot_modulation d_modulation;
    own_count& d_ungranted = add_count("ungranted_blocks");
    mutable std::mutex d_counter_lock;
    kernel::error_counter d_counter;
    // Only to notice symbols that are not the sent ones:
    kernel::sinr_meter d_meter;
    std::vector<float> d_measured;
};

} // namespace

error_meter::sptr
error_meter::make(network::sptr net, std::optional<uint64_t> seed, int64_t report_blocks)
{
    return gnuradio::make_block_sptr<error_meter_impl>(
        net, ports::size_of(net), seed, report_blocks);
}

} // namespace gr::cellfree
