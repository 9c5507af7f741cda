// SPDX-License-Identifier: GPL-3.0-or-later
#include "coded_chain.h"

#include "kernel/estimation/refinement/refiner.h"
#include "kernel/estimation/tracking/steady_turn.h"
#include "kernel/math/real_dot.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "fitted.h"
#include "user_decoder.h"
#include <gnuradio/cellfree/model/sinr.h>

#include <numeric>

namespace gr::cellfree::kernel {

namespace {

size_t rounds_for(const soft_symbols& prior)
{
    const size_t users = prior.variance.cols;
    const double doubt =
        std::accumulate(prior.variance[0], prior.variance[0] + users, 0.0);
    return doubt > fitted::doubt_for_second_round * users ? 2 : 1;
}

} // namespace

struct coded_chain::block_state {
    explicit block_state(const dimensions& size)
        : rows(size.state_rows() * size.antennas()),
          mixing(size.users),
          first_ideal(size.users)
    {
    }

    std::vector<cfloat> rows, scaled;
    std::vector<float> mixing, first_ideal;
    const cfloat* received = nullptr; //!< In the units of the state
    outcome estimated, detected;
};

coded_chain::coded_chain(const network& net,
                         const receiver_entry& receiver,
                         const option_map& given,
                         int64_t threads)
    : slot_decoder(net, options::ldpc_iterations.default_number, threads),
      d_chain(net.with_modulation({ "qpsk" }), receiver, given, threads, true),
      d_turbo_passes(d_chain.decoding().count(options::turbo))
{
    require_uplink(d_size, "a coded receiver");
    d_iterations = d_chain.decoding().count(options::ldpc_iterations);
    const double blocks = d_size.blocks_per_slot,
                 symbols = d_slot.symbols() * d_size.users;
    constexpr double turbo_bytes_per_symbol = 200;
    require_memory_beside(d_size.memory_bytes(threads) +
                          40 * blocks * d_size.state_rows() * d_size.antennas() +
                          (d_turbo_passes ? symbols * turbo_bytes_per_symbol : 0));
    d_blocks.assign(d_size.blocks_per_slot, block_state(d_size));
    if (!d_turbo_passes)
        return;
    d_prior = std::make_unique<slot_prior>(d_slot);
    d_means.assign(d_workers.size(),
                   std::vector<cfloat>(d_size.data_symbols() * d_size.users));
    d_unfitted.assign(d_workers.size(),
                      std::vector<cfloat>(d_size.data_symbols() * d_size.antennas()));
    while (d_links.size() < (d_chain.estimation().learns() ? d_blocks.size() : 1))
        d_links.emplace_back(d_size);
}

coded_chain::~coded_chain() = default;

template <class Job>
void coded_chain::for_each_block(size_t threads, const Job& job)
{
    if (threads > 1)
        return d_workers.run(d_blocks.size(), job);
    for (size_t block = 0; block < d_blocks.size(); ++block)
        job(block, 0);
}

const decoded_slot&
coded_chain::decode(const network& net, const grant& given, const slot_buffers& slot)
{
    d_slot.check(given);
    d_chain.follow(net.with_modulation(modulations_of(given)), !slot.state);
    if (d_turbo_passes && !slot.state) {
        d_refiners.follow(
            net, d_chain.threads(), [&](auto& kernel, const knowledge& known) {
                kernel = std::make_unique<refiner>(*known.pilots);
                if (!d_chain.estimation().learns())
                    kernel->read_beliefs(d_chain.estimation().kernel(0).beliefs(),
                                         d_links[0]);
            });
    }
    begin(given);
    d_progress.clear();

    if (!slot.state)
        d_chain.estimation().expect(d_blocks.size(), [&](size_t block) {
            return slot.received + block * d_size.tau_c * d_size.antennas();
        });
    for_each_block(d_chain.threads(), [&](size_t block, size_t worker) {
        estimate(block, worker, slot);
        detect(block, worker, slot, 0);
    });
    d_chain.detection().flush();
    track(net, given, slot);
    const auto all_done = [&] {
        return std::all_of(
            d_users.begin(), d_users.end(), [](auto& user) { return user.is_done(); });
    };
    for (size_t pass = 1;; ++pass) {
        const bool is_last = pass == passes() || has_stalled();
        run_decoders(slot, is_last);
        if (is_last || all_done())
            break;
        for_each_block(d_chain.threads(), [&](size_t block, size_t worker) {
            if (net.tone(block) == 0.0f)
                detect(block, worker, slot, pass);
        });
    }
    for (const block_state& block : d_blocks)
        // An unusable block leaves estimates of zero, which the detector reports.
        for (outcome met : { block.estimated == event::bad ? outcome() : block.estimated,
                             block.detected })
            if (met)
                ++d_result.events[size_t(*met)];
    finish(given, slot);

    const size_t users = d_size.users;
    for (size_t block = 0; d_turbo_passes && block < d_blocks.size(); ++block)
        for (size_t k = 0; k < users; ++k) {
            const float variance =
                slot.variance[block * d_size.data_symbols() * users + k];
            slot.predicted[block * users + k] =
                d_blocks[block].detected == event::bad ? 0 : 1 / variance;
        }
    return d_result;
}

void coded_chain::estimate(size_t block, size_t worker, const slot_buffers& slot)
{
    block_state& own = d_blocks[block];
    const size_t samples = d_size.tau_c * d_size.antennas();
    own.received = slot.received + block * samples;
    own.estimated = {};
    if (slot.state) {
        std::copy_n(
            slot.state + block * own.rows.size(), own.rows.size(), own.rows.data());
        std::fill(own.mixing.begin(), own.mixing.end(), 0);
        return;
    }
    const estimator_stage& stage = d_chain.estimation();
    state_estimator& estimator = stage.kernel(worker);
    own.estimated = estimator.estimate(
        stage.input(own.received), { { d_size, own.rows.data(), own.mixing.data() } });
    if (!stage.learns())
        return;
    const cfloat* scaled = estimator.samples(own.received);
    own.scaled.assign(scaled, scaled + samples);
    own.received = own.scaled.data();
    if (d_turbo_passes && own.estimated != event::bad)
        d_refiners[worker].read_beliefs(estimator.beliefs(), d_links[block]);
}

void coded_chain::detect(size_t block,
                         size_t worker,
                         const slot_buffers& slot,
                         size_t pass)
{
    block_state& own = d_blocks[block];
    const size_t users = d_size.users, rows = d_size.data_symbols(),
                 first = block * rows * users;
    const writable_state state(d_size, own.rows.data(), own.mixing.data());
    std::optional<soft_symbols> prior;
    if (pass > 0) {
        const auto& turns = d_slot.data_blocks;
        const size_t turn = std::find(turns.begin(), turns.end(), block) - turns.begin();
        const auto mean = dense(d_means[worker].data(), rows, users);
        simd::transpose(mean, d_prior->mean.of_block(turn));
        prior = { mean, d_prior->variance.part(block, 0, 1, users) };
    }

    const cfloat* samples = own.received + d_size.tau_p * d_size.antennas();
    const bool starts_blindly =
        !d_chain.estimation().refines() && refiner::can_help_blindly(d_size);
    if (d_turbo_passes && !slot.state && own.estimated != event::bad &&
        (prior || starts_blindly)) {
        const simd::flush_denormals quiet_input;
        if (d_refiners[worker].resume(d_links[block % d_links.size()],
                                      own.received,
                                      prior ? &*prior : nullptr,
                                      prior ? rounds_for(*prior) : fitted::blind_rounds,
                                      state,
                                      d_unfitted[worker].data()))
            samples = d_unfitted[worker].data();
        else if (own.estimated != event::misscaled)
            own.estimated = event::unrefined;
    }

    const detector_figures figures{ slot.predicted + block * users,
                                    slot.ideal + block * users,
                                    slot.selected + block * users * d_size.links() };
    own.detected = d_chain.detect(worker,
                                  samples,
                                  state,
                                  { own.received,
                                    own.rows.data(),
                                    own.mixing.data(),
                                    prior ? &*prior : nullptr,
                                    figures,
                                    slot.symbols + first,
                                    slot.variance + first,
                                    nullptr });
    if (pass > 0)
        return;
    d_chain.detection().account(worker, figures.selected);
    std::copy_n(figures.ideal, users, own.first_ideal.data());
}

void coded_chain::track(const network& net, const grant& given, const slot_buffers& slot)
{
    const tracker_stage* tracker = d_chain.tracking();
    // The turbo loop takes the channel as steady, so its symbols must stay as they are.
    for (size_t k = 0;
         net.has_beacon() && !tracker && !d_turbo_passes && k < d_size.users;
         ++k)
        undo_steady_turn(d_size,
                         constellation_of(d_slot.format_of(given, k).qm),
                         k,
                         slot.predicted,
                         slot.symbols);
    if (!tracker)
        return;
    for_each_block(tracker->threads(), [&](size_t block, size_t worker) {
        cfloat* symbols = slot.symbols + block * d_size.data_symbols() * d_size.users;
        if (block % net.frame_blocks() == 0)
            tracker->kernel(worker).track(
                symbols, slot.predicted + block * d_size.users, symbols);
    });
}

void coded_chain::run_decoders(const slot_buffers& slot, bool is_last)
{
    decode_users(
        slot, is_last ? d_iterations : fitted::iterations_per_pass, d_prior.get());
    double sum = 0;
    for (const user_decoder& user : d_users)
        sum += user.rate();
    d_progress.push_back(sum);
}

bool coded_chain::has_stalled() const
{
    if (d_progress.size() <= fitted::stall_passes)
        return false;
    const double waiting = std::count_if(
        d_users.begin(), d_users.end(), [](auto& user) { return !user.is_done(); });
    const auto [least, most] = std::minmax_element(
        d_progress.end() - fitted::stall_passes - 1, d_progress.end());
    return *most - *least < fitted::stall_bits * waiting;
}

// A turbo loop takes a user part of the way from its first SINR to the ideal one, in dB.
// Each doubling of the passes takes it equally far.
double coded_chain::loop_gain_db(size_t user) const
{
    const double first = d_users[user].first_sinr();
    double ideal_rate = 0;
    for (size_t block : d_slot.data_blocks)
        ideal_rate += bits_per_symbol(d_blocks[block].first_ideal[user]);
    const double ideal = std::min(std::exp2(ideal_rate / d_slot.data_blocks.size()) - 1,
                                  fitted::most_ideal_sinr);
    const double room_db = sinr_to_db(std::max(ratio_or_zero(ideal, first), 1.0));
    const double way = std::min(std::log(passes()) / std::log(fitted::full_passes), 1.0);
    return way * (fitted::loop_share * room_db + fitted::loop_gain_db);
}

} // namespace gr::cellfree::kernel
