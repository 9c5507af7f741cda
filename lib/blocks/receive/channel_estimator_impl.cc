// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_estimator.h>

#include "blocks/coded/slot_modulation.h"
#include "blocks/framing/ports.h"
#include "kernel/link/receiver_stages.h"

namespace gr::cellfree {

namespace {

class channel_estimator_impl final : public channel_estimator
{
public:
    channel_estimator_impl(const network::sptr& net,
                           const kernel::dimensions& size,
                           std::unique_ptr<kernel::estimator_stage> stage)
        : channel_estimator(
              "channel_estimator",
              net,
              { { ports::received(size) }, 1 },
              { { ports::samples(size), ports::state(size), ports::covariance(size) },
                1 },
              stage->threads()),
          d_stage(std::move(stage)),
          d_mixing(threads(), size.users),
          d_unused_state(threads())
    {
        network_changed();
        if (d_stage->takes_batches())
            take_long_batches();
        accept_control([this](const kernel::option_map& change) { configure(change); });
    }

    void configure(const kernel::option_map& change) override
    {
        d_stage->configure(change);
    }
    void set_refine(int64_t refine) override { configure({ { "refine", refine } }); }
    size_t refine() const override
    {
        // An option at its default is not described, and then reads as 0.
        return std::get<int64_t>(d_stage->describe()["refine"]);
    }

private:
    void network_changed() override { d_stage->follow(current_network()); }
    void begin_batch() override { d_stage->begin_batch(); }

    void process_batch(job* jobs, size_t count) override
    {
        d_stage->expect(count, [=](size_t index) { return jobs[index].input(0); });
        framed_block::process_batch(jobs, count);
    }

    void process(job& block) override
    {
        if (d_stage->refines() && current_network().has_qam())
            refuse_coded_stream(block, decide_in_coded_receiver);
        std::vector<gr_complex>& unused = d_unused_state[block.worker];
        if (!block.out[1])
            unused.resize(d_size.state_rows() * d_size.antennas());
        const kernel::writable_state state(d_size,
                                           block.out[1] ? block.output(1) : unused.data(),
                                           d_mixing[block.worker]);
        kernel::state_estimator& estimator = d_stage->kernel(block.worker);
        const kernel::outcome status = estimator.estimate(d_stage->input(block.input(0)),
                                                          { state, block.output(2) });
        ports::clear_after_links(
            d_size, block.output(2), d_size.antennas_per_ap * d_size.antennas_per_ap);
        if (status)
            record(*status);

        const size_t count = d_size.data_symbols() * d_size.antennas();
        if (status == kernel::event::bad)
            std::fill_n(block.output(0), count, gr_complex(0));
        else
            std::copy_n(estimator.samples(block.input(0)) +
                            d_size.tau_p * d_size.antennas(),
                        count,
                        block.output(0));

        if (const std::vector<float>* noise = estimator.noise_rms())
            block.add_tag(0, noise_tag_key(), pmt::init_f32vector(noise->size(), *noise));
        if (d_stage->refines() && block.out[1] && status != kernel::event::bad &&
            status != kernel::event::unrefined)
            block.add_tag(
                1, mixing_tag_key(), pmt::init_f32vector(d_size.users, state.mixing));
    }

    const std::unique_ptr<kernel::estimator_stage> d_stage;
    kernel::matrix<float> d_mixing;                      // [worker, user]
    std::vector<std::vector<gr_complex>> d_unused_state; // [worker]
};

} // namespace

channel_estimator::sptr channel_estimator::make(network::sptr net,
                                                int64_t refine,
                                                int64_t threads,
                                                const std::string& estimator)
{
    return with_options(
        net, { { "refine", refine }, { "estimator", estimator } }, threads);
}

channel_estimator::sptr channel_estimator::with_options(network::sptr net,
                                                        const kernel::option_map& options,
                                                        int64_t threads,
                                                        const kernel::plugins* own)
{
    const kernel::dimensions& size = ports::size_of(net);
    return gnuradio::make_block_sptr<channel_estimator_impl>(
        net,
        size,
        std::make_unique<kernel::estimator_stage>(
            *net, options, threads, own ? *own : kernel::plugins()));
}

} // namespace gr::cellfree
