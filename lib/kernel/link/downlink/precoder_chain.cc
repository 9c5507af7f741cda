// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoder_chain.h"

#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/pairs.h"
#include "kernel/math/simd/rows.h"
#include "kernel/model/refusals.h"
#include "user_equaliser.h"

namespace gr::cellfree::kernel {

struct precoder_chain::lane {
    explicit lane(const dimensions& size)
        : state(size.state_rows() * size.antennas()),
          combining(size.antennas() * size.users),
          figures(3, size.users),
          power_mw(size.aps),
          gain(size.users),
          selected(size.users * size.aps),
          weights(size.users, size.antennas())
    {
    }

    std::vector<cfloat> state, combining;
    matrix<float> figures; //!< The uplink's mixing and SINRs, which go unused
    std::vector<float> power_mw;
    std::vector<cdouble> gain;
    std::vector<uint8_t> selected;
    cmatrix<float> weights;
    std::array<outcome, 2> met;
};

precoder_chain::precoder_chain(const network& net,
                               const receiver_entry& receiver,
                               const option_map& given,
                               power_planner planner,
                               int64_t threads)
    : d_size(net.size()),
      d_chain(net, receiver, given, threads),
      d_workers(d_chain.threads()),
      d_pilots(downlink_pilots(d_size)),
      d_limiter(d_size, receiver.local.has_value()),
      d_planner(std::move(planner)),
      d_scales(d_size.users, d_size.antennas())
{
    while (d_lanes.size() < d_workers.size())
        d_lanes.emplace_back(d_size);
    follow(net, false);
}

precoder_chain::~precoder_chain() = default;

void precoder_chain::configure(const option_map& change)
{
    for (const char* key : { "decisions", "weights" })
        if (const auto found = change.find(key);
            found != change.end() && found->second != option_value("linear"))
            throw std::invalid_argument(assignment(key, found->second) +
                                        " is not for a precoder");
    d_chain.detection().configure(change);
    d_is_reconfigured = true;
}

bool precoder_chain::follow(const network& net, bool estimates)
{
    const std::pair now(knowledge(net), net.part<precoding_plan>());
    const bool is_stale = d_is_reconfigured.exchange(false) || !(d_planned_for == now);
    d_chain.follow(net, estimates);
    if (is_stale) {
        d_planned_for.reset();
        d_chain.detection().begin_batch();
        renew_plan(net);
    }
    d_planned_for = now;
    return is_stale;
}

void precoder_chain::renew_plan(const network& net)
{
    d_plan = d_planner(net, d_chain.detection().describe());
    require_length("the plan's scales", d_plan.scales.size(), d_size.users * d_size.aps);
    require_length("the plan's limit_mw", d_plan.limit_mw.size(), d_size.aps);
    require_length("the plan's mean_gain", d_plan.mean_gain.size(), d_size.users);
    require_length("the plan's sinr", d_plan.sinr.size(), d_size.users);
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t a = 0; a < d_size.antennas(); ++a)
            d_scales[k][a] = d_plan.scales[k * d_size.aps + a / d_size.antennas_per_ap];
}

// Only the limiter takes the blocks in order.
void precoder_chain::process(view<const precoder_buffers> batch,
                             const std::function<void(event)>& met)
{
    if (batch.rows > 0 && !batch[0]->state)
        d_chain.estimation().expect(batch.rows,
                                    [&](size_t b) { return batch[b]->received; });
    for (size_t first = 0; first < batch.rows; first += d_lanes.size()) {
        const size_t count = std::min(d_lanes.size(), batch.rows - first);
        const precoder_buffers* blocks = batch[first];
        d_workers.run(count, [&](size_t i, size_t worker) {
            weigh(d_lanes[i], worker, blocks[i]);
        });
        for (size_t i = 0; i < count; ++i) {
            lane& own = d_lanes[i];
            d_limiter.apply(d_plan,
                            own.weights,
                            blocks[i].power_mw ? blocks[i].power_mw
                                               : own.power_mw.data());
            for (const outcome& what : own.met)
                if (what)
                    met(*what);
        }
        d_workers.run(count, [&](size_t i, size_t) { send(d_lanes[i], blocks[i]); });
    }
}

void precoder_chain::weigh(lane& own, size_t worker, const precoder_buffers& block)
{
    const size_t users = d_size.users, antennas = d_size.antennas();
    if (block.state) {
        std::copy_n(block.state, own.state.size(), own.state.data());
        own.figures.set_zero();
    }
    std::fill(own.gain.begin(), own.gain.end(), 0);
    uint8_t* selected = block.selected ? block.selected : own.selected.data();
    own.met =
        d_chain.receive(worker,
                        { block.received,
                          own.state.data(),
                          own.figures[0],
                          nullptr,
                          { own.figures[1], own.figures[2], selected, own.gain.data() },
                          nullptr,
                          nullptr,
                          own.combining.data() });

    // The receiver's weights are conjugated, and have unit gain.
    const simd::flush_denormals quiet_input;
    simd::transpose(own.weights, dense(own.combining.data(), antennas, users));
    simd::in_pairs([&](auto pairs) {
        for (size_t k = 0; k < users; ++k) {
            cfloat* w = own.weights[k];
            const float* scales = d_scales[k];
            const cfloat gain(own.gain[k]);
            for (size_t a = 0; a < antennas; a += pairs.count)
                pairs.store(w + a,
                            pairs.spread(scales + a) *
                                pairs.conjugate(pairs.times(gain, pairs.load(w + a))));
        }
    });
    if (!simd::usable(own.weights.data, users * own.weights.stride) ||
        (block.data && !simd::usable(block.data, d_size.tau_d * users))) {
        own.weights.set_zero();
        own.met[1] = event::bad;
    }
}

void precoder_chain::send(lane& own, const precoder_buffers& block) const
{
    const simd::flush_denormals quiet_input;
    const size_t users = d_size.users, antennas = d_size.antennas(),
                 pilots = d_size.downlink_pilots, data = d_size.tau_d;
    for (size_t k = 0; block.weights && k < users; ++k)
        std::copy_n(own.weights[k], antennas, block.weights + k * antennas);
    if (!block.samples)
        return;
    if (own.met[1] == event::bad) {
        std::fill_n(block.samples, (pilots + data) * antennas, 0);
        return;
    }
    if (pilots > 0)
        simd::multiply(dense(block.samples, pilots, antennas),
                       dense(d_pilots.data(), pilots, users),
                       own.weights);
    simd::multiply(dense(block.samples + pilots * antennas, data, antennas),
                   dense(block.data, data, users),
                   own.weights);
}

} // namespace gr::cellfree::kernel
