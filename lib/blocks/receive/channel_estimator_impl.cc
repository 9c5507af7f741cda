// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel_estimator.h>
#include <gnuradio/cellfree/estimation/learning_estimator.h>

#include "kernel/model/options.h"
#include "blocks/framing/ports.h"

#include <deque>

namespace gr::cellfree {
namespace {

class channel_estimator_impl final : public channel_estimator
{
public:
    channel_estimator_impl(const network::sptr& net,
                           const kernel::dimensions& size,
                           int64_t refine,
                           int64_t threads,
                           kernel::estimator_kind kind)
        : channel_estimator(
              "channel_estimator",
              net,
              { { ports::received(size) }, 1 },
              { { ports::samples(size), ports::state(size), ports::covariance(size) },
                1 },
              kernel::estimator_threads(kind, threads))
    {
        if (kind != kernel::estimator_kind::known)
            d_learner.emplace(net, kind == kernel::estimator_kind::learned);
        network_changed();
        set_refine(refine);
        accept_control([this](const kernel::option_map& change) {
            for (const auto& entry : change)
                if (entry.first != "refine")
                    kernel::refuse("key", kernel::quoted(entry.first), "refine");
            for (const auto& [key, value] : change)
                d_refine = kernel::option{ key, value }.count(0, kernel::max_refine);
        });
    }

    void set_refine(int64_t refine) override
    {
        d_refine = kernel::checked_count("refine", refine, 0, kernel::max_refine);
    }

    size_t refine() const override { return d_refine; }

private:
    struct worker {
        std::optional<kernel::estimator> estimator;
        std::vector<float> mixing;
        std::vector<gr_complex> unused_state;
    };

    void network_changed() override
    {
        d_by_worker.resize(threads());
        for (worker& own : d_by_worker) {
            own.mixing.resize(d_size.users);
            if (!d_learner)
                own.estimator.emplace(shared_network());
        }
        if (d_learner)
            d_learner->follow(shared_network());
    }

    void begin_batch() override { d_rounds = d_refine; }

    void process(job& block) override
    {
        worker& own = d_by_worker[block.worker];
        if (!block.out[1])
            own.unused_state.resize(d_size.state_rows() * d_size.antennas());
        const auto* received = block.input(0);
        auto* samples = block.output(0);
        auto* state = block.out[1] ? block.output(1) : own.unused_state.data();
        const size_t count = d_size.data_symbols() * d_size.antennas();

        const kernel::estimator_output out{ state, block.output(2), own.mixing.data() };
        const auto status = d_learner ? d_learner->estimate(received, d_rounds, out)
                                      : own.estimator->estimate(received, d_rounds, out);
        if (d_learner) {
            received = d_learner->samples();
            block.add_tag(0,
                          noise_tag_key(),
                          pmt::init_f32vector(d_size.antennas(), d_learner->noise_rms()));
        }

        if (status == kernel::event::bad)
            std::fill_n(samples, count, gr_complex(0));
        else
            std::copy_n(received + d_size.tau_p * d_size.antennas(), count, samples);
        if (status)
            record(*status);
        if (d_rounds > 0 && block.out[1] &&
            (!status || status == kernel::event::confused))
            block.add_tag(
                1, mixing_tag_key(), pmt::init_f32vector(d_size.users, own.mixing));
    }

    std::deque<worker> d_by_worker;
    std::optional<kernel::learning_estimator> d_learner;
    std::atomic<size_t> d_refine;
    size_t d_rounds = 0; // d_refine, as of this batch
};

} // namespace

channel_estimator::sptr channel_estimator::make(network::sptr net,
                                                int64_t refine,
                                                int64_t threads,
                                                const std::string& estimator)
{
    const kernel::dimensions& size = ports::size_of(net);
    return gnuradio::make_block_sptr<channel_estimator_impl>(
        net, size, refine, threads, kernel::find_estimator(estimator, *net));
}

} // namespace gr::cellfree
