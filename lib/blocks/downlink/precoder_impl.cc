// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/downlink.h>

#include "blocks/framing/ports.h"
#include "kernel/link/downlink/precoder_chain.h"

namespace gr::cellfree {
namespace {

class precoder_impl final : public precoder
{
public:
    precoder_impl(const network::sptr& net,
                  const kernel::dimensions& size,
                  const kernel::receiver_entry& receiver,
                  const kernel::option_map& options,
                  kernel::power_planner planner,
                  int64_t threads)
        : precoder(
              "precoder",
              net,
              { { ports::received(size), ports::sent_data(size), ports::state(size) },
                2 },
              { { ports::precoded(size),
                  ports::weights(size),
                  ports::ap_power(size),
                  ports::selection(size) },
                1 }),
          d_chain(*net, receiver, options, std::move(planner), threads)
    {
        if (d_chain.threads() > 1 || receiver.own.estimate)
            take_long_batches();
        accept_control([this](const kernel::option_map& change) { configure(change); });
    }

    void configure(const kernel::option_map& change) override
    {
        d_chain.configure(change);
    }
    kernel::option_map settings() const override
    {
        return d_chain.detection().describe();
    }
    std::optional<kernel::cost> cost() const override
    {
        return d_chain.detection().average_cost();
    }
    std::optional<kernel::search_report> search() const override
    {
        return d_chain.detection().search();
    }
    size_t threads() const override { return d_chain.threads(); }

private:
    void process_batch(job* jobs, size_t count) override
    {
        if (d_chain.follow(current_network(), !jobs[0].in[2]) || !d_told) {
            const kernel::power_plan& plan = d_chain.plan();
            d_told = pmt::cons(pmt::init_c32vector(d_size.users, plan.mean_gain),
                               pmt::init_f32vector(d_size.users, plan.sinr));
        }
        d_blocks.clear();
        for (size_t index = 0; index < count; ++index)
            process(jobs[index]);
        d_chain.process(kernel::dense(d_blocks.data(), count, 1),
                        [this](kernel::event what) { record(what); });

        const std::optional<kernel::cost> spent = cost();
        for (size_t index = 0; index < count; ++index)
            if (spent && jobs[index].out[3] && d_chain.detection().knows_cost())
                jobs[index].add_tag(
                    3, cost_tag_key(), pmt::from_double(spent->multiplications));
    }

    void process(job& block) override
    {
        // Those that come with the pilots are about the uplink's data.
        for (size_t port : { 0, 2 })
            for (const pmt::pmt_t& key : { grant_tag_key(), packets_tag_key() })
                while (block.in[port] && block.take_tag(port, key)) {
                }
        if (d_size.downlink_pilots == 0)
            block.add_tag(0, mean_gain_tag_key(), d_told);
        d_blocks.push_back({ block.input(0),
                             block.input(2),
                             block.input(1),
                             block.output(0),
                             block.output(1),
                             block.output<float>(2),
                             block.output<uint8_t>(3) });
    }

    kernel::precoder_chain d_chain;
    std::vector<kernel::precoder_buffers> d_blocks;
    pmt::pmt_t d_told;
};

} // namespace

precoder::sptr precoder::make(network::sptr net,
                              const kernel::receiver_entry& receiver,
                              const kernel::option_map& options,
                              kernel::power_planner planner,
                              int64_t threads)
{
    net = ports::downlink_of(net);
    return gnuradio::make_block_sptr<precoder_impl>(
        net, net->size(), receiver, options, std::move(planner), threads);
}

} // namespace gr::cellfree
