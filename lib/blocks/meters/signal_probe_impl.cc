// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/signal_probe.h>

#include "blocks/framing/message_delivery.h"
#include "blocks/framing/messages.h"
#include "blocks/framing/ports.h"
#include <gnuradio/cellfree/coding/grant.h>

namespace gr::cellfree {
namespace {

constexpr size_t shown_symbols = 256; // Of each user

port_list probe_inputs(const network& net)
{
    const kernel::dimensions& size = net.size();
    port_list list{
        { ports::received(size), ports::symbols(size), ports::predicted(size) }, 3
    };
    for (stream_port& port : list.ports)
        port = net.coding() ? ports::per_slot(size, port) : ports::per_frame(net, port);
    return list;
}

class signal_probe_impl final : public signal_probe
{
public:
    explicit signal_probe_impl(const network::sptr& net)
        : signal_probe("signal_probe", net, probe_inputs(*net), {}),
          d_frame_blocks(probe_inputs(*net).ports[0].blocks),
          d_sums(d_size)
    {
        message_port_register_out(d_port);
    }

private:
    //! Since the last message.
    struct sums {
        explicit sums(const kernel::dimensions& size)
            : present(size.aps), power(size.aps), predicted(size.users)
        {
        }

        double frames = 0;
        std::vector<double> present, power; // [ap]
        std::vector<double> predicted;      // [user]
        std::vector<pmt::pmt_t> reports;
    };

    void process(job& frame) override
    {
        // A frame's first symbol time of data stands for all of it.
        for (size_t block = 0; block < d_frame_blocks; ++block) {
            const gr_complex* row =
                frame.input(0) +
                (block * d_size.tau_c + d_size.tau_p) * d_size.antennas();
            for (size_t a = 0; a < d_size.antennas(); ++a) {
                const size_t ap = a / d_size.antennas_per_ap;
                d_sums.present[ap] += row[a] != 0.0f;
                d_sums.power[ap] += std::norm(row[a]);
            }
            for (size_t k = 0; k < d_size.users; ++k)
                d_sums.predicted[k] += frame.input<float>(2)[block * d_size.users + k];
        }
        ++d_sums.frames;
        if (const pmt::pmt_t report = frame.take_tag(1, report_tag_key()))
            d_sums.reports.push_back(report);
        d_block = frame.number;
        const size_t rows = d_frame_blocks * d_size.data_symbols(),
                     shown = std::min(rows, shown_symbols);
        d_symbols.clear();
        for (size_t i = 0; i < shown; ++i) {
            const gr_complex* row = frame.input(1) + i * rows / shown * d_size.users;
            d_symbols.insert(d_symbols.end(), row, row + d_size.users);
        }
        if (d_timer.is_due())
            publish();
    }

    void input_ended() override
    {
        if (d_sums.frames > 0)
            publish();
        await_delivery(*this, d_port);
    }

    void publish()
    {
        sums sent = std::exchange(d_sums, sums(d_size));
        const double blocks = sent.frames * d_frame_blocks;
        for (size_t m = 0; m < d_size.aps; ++m) {
            sent.power[m] /= std::max(sent.present[m], 1.0);
            sent.present[m] /= blocks * d_size.antennas_per_ap;
        }
        for (double& sinr : sent.predicted)
            sinr /= blocks;
        pmt::pmt_t dict = with(pmt::make_dict(), "block", pmt::from_long(d_block));
        for (const auto& [key, figures] : { std::pair{ "ap_presence", &sent.present },
                                            { "ap_power", &sent.power },
                                            { "user_predicted_sinr", &sent.predicted } })
            dict = with(dict, key, pmt::init_f64vector(figures->size(), *figures));
        if (!sent.reports.empty())
            dict = with_means_of(sent.reports, dict);
        message_port_pub(
            d_port,
            with(dict, "symbols", pmt::init_c32vector(d_symbols.size(), d_symbols)));
    }

    //! A slot that is missing counts as failed, and EVM only where a payload has passed.
    pmt::pmt_t with_means_of(const std::vector<pmt::pmt_t>& reports, pmt::pmt_t dict)
    {
        const auto field = [](const pmt::pmt_t& report, const char* key) {
            return pmt::dict_ref(report, pmt::mp(key), pmt::PMT_NIL);
        };
        double slots = 0;
        std::vector<double> goodput(d_size.users), passed(d_size.users),
            error(d_size.users);
        for (const pmt::pmt_t& report : reports) {
            const uint64_t slot = pmt::to_long(field(report, "slot"));
            slots += 1 + kernel::slots_between(d_next_slot.value_or(slot), slot);
            d_next_slot = slot + 1;
            const pmt::pmt_t bits = field(report, "user_goodput"),
                             evms = field(report, "user_evm");
            for (size_t k = 0; k < d_size.users; ++k) {
                goodput[k] += pmt::f64vector_ref(bits, k);
                if (const double evm = pmt::f64vector_ref(evms, k); !std::isnan(evm)) {
                    ++passed[k];
                    error[k] += std::log(evm);
                }
            }
        }
        std::vector<std::optional<double>> user_goodput, user_bler, user_evm;
        for (size_t k = 0; k < d_size.users; ++k) {
            user_goodput.push_back(goodput[k] / slots);
            user_bler.push_back(1 - passed[k] / slots);
            user_evm.push_back(passed[k] > 0
                                   ? std::optional(std::exp(error[k] / passed[k]))
                                   : std::nullopt);
        }
        dict = with(dict, "user_goodput", or_nothing(user_goodput));
        dict = with(dict, "user_bler", or_nothing(user_bler));
        dict = with(dict, "user_evm", or_nothing(user_evm));
        return with(dict, "user_mcs", field(reports.back(), "user_mcs"));
    }

    const size_t d_frame_blocks;
    const pmt::pmt_t d_port = pmt::mp("status");
    sums d_sums;
    uint64_t d_block = 0;
    std::optional<uint64_t> d_next_slot;
    std::vector<gr_complex> d_symbols; // [time, user]
    status_timer d_timer;
};

} // namespace

signal_probe::sptr signal_probe::make(network::sptr net)
{
    ports::size_of(net);
    return gnuradio::make_block_sptr<signal_probe_impl>(net);
}

} // namespace gr::cellfree
