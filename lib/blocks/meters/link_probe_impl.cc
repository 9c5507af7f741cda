// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/link_probe.h>

#include "blocks/framing/ports.h"
#include "blocks/framing/upstream.h"
#include <gnuradio/cellfree/ofdm.h>

#include <chrono>

namespace gr::cellfree {
namespace {

using clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds pause_between_looks{ 10 };
constexpr size_t kept_reports = 20;

template <class Block>
void add_notices(const Block& block, std::vector<std::string>& notices)
{
    if (const std::string error = block.error(); !error.empty())
        notices.push_back(block.name() + " has ended the link: " + error);
    auto counts = block.counts();
    for (const auto& event : kernel::event_texts)
        if (counts[event.name] > 0)
            notices.push_back(event.notice);
}

class link_probe_impl final : public link_probe
{
public:
    link_probe_impl(const network::sptr& net, const kernel::dimensions& size)
        : link_probe("link_probe",
                     net,
                     { { ports::symbols(size),
                         ports::sent_data(size),
                         ports::predicted(size),
                         ports::selection(size) },
                       4 },
                     {}),
          d_meter(size),
          d_sinr(size.users),
          d_measured(size, "measured"),
          d_predicted(size, "predicted")
    {
    }

    std::optional<link_snapshot> take_snapshot() override
    {
        std::lock_guard lock(d_lock);
        if (d_predicted.latest().blocks == 0)
            return std::nullopt;
        d_latest.measured = d_measured.average();
        d_latest.predicted = d_predicted.average();
        d_measured.reset();
        d_predicted.reset();
        return d_latest;
    }

    bool start() override
    {
        const std::vector<block_sptr> found = blocks_upstream_of(*this);
        {
            std::lock_guard lock(d_lock);
            d_watched.assign(found.begin(), found.end());
            d_watched.push_back(cast_to_block_sptr(shared_from_this()));
        }
        return link_probe::start();
    }

    std::vector<std::string> notices() const override
    {
        std::vector<std::string> notices;
        std::lock_guard lock(d_lock);
        for (const auto& watched : d_watched) {
            const block_sptr block = watched.lock();
            if (const auto* detector = dynamic_cast<burst_detector*>(block.get()))
                add_notices(*detector, notices);
            if (const auto* framed = dynamic_cast<framed_block*>(block.get())) {
                if (const std::string doubt = framed->wiring_notice(); !doubt.empty())
                    notices.push_back(framed->name() + ": " + doubt);
                add_notices(*framed, notices);
            }
        }
        return notices;
    }

private:
    void network_changed() override
    {
        std::lock_guard lock(d_lock);
        d_measured.reset();
        d_predicted.reset();
    }

    void process(job& block) override
    {
        if (const pmt::pmt_t report = block.take_tag(0, report_tag_key()))
            keep(report);
        if (clock::now() < d_next_look)
            return;
        const auto* symbols = block.input(0);
        const auto* selected = block.input<uint8_t>(3);
        const bool usable = d_meter.measure(symbols, block.input(1), d_sinr.data());
        const pmt::pmt_t cost = block.take_tag(3, cost_tag_key());

        std::lock_guard lock(d_lock);
        if (d_meter.can_measure() && !block.take_tag(0, unmeasured_tag_key())) {
            d_measured.add(d_sinr.data());
            if (usable && current_network().tone(block.number) == 0.0f)
                record(kernel::event::degraded,
                       d_meter.falls_short(d_sinr.data(), block.input<float>(2)));
        }
        d_predicted.add(block.input<float>(2));
        d_latest.block = block.number;
        d_latest.net = shared_network();
        d_latest.symbols.assign(symbols, symbols + d_size.data_symbols() * d_size.users);
        if (!usable)
            std::fill(d_latest.symbols.begin(), d_latest.symbols.end(), 0);
        d_latest.selected.assign(selected, selected + d_size.users * d_size.links());
        d_latest.multiplications =
            cost ? std::optional(pmt::to_double(cost)) : std::nullopt;
        d_next_look = clock::now() + pause_between_looks;
    }

    void keep(const pmt::pmt_t& report)
    {
        std::lock_guard lock(d_lock);
        if (d_latest.reports.size() == kept_reports)
            d_latest.reports.erase(d_latest.reports.begin());
        d_latest.reports.push_back(report);
    }

    kernel::sinr_meter d_meter;
    std::vector<float> d_sinr;
    clock::time_point d_next_look;

    mutable std::mutex d_lock;
    std::vector<std::weak_ptr<gr::block>> d_watched;
    kernel::tally d_measured, d_predicted;
    link_snapshot d_latest;
};

} // namespace

link_probe::sptr link_probe::make(network::sptr net)
{
    return gnuradio::make_block_sptr<link_probe_impl>(net, ports::size_of(net));
}

} // namespace gr::cellfree
