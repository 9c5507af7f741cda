// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive_chain.h"

#include "kernel/math/simd/operations.h"

namespace gr::cellfree::kernel {

namespace {

option_set decoder_options()
{
    return { { &options::turbo, &options::ldpc_iterations } };
}

// The loop detects each block many times, and models it as one steady, linear channel.
void check_turbo(const receiver_entry& receiver, const std::vector<stage_spec>& plan)
{
    option_map in_force;
    for (const auto& stage : plan)
        in_force.insert(stage.second.begin(), stage.second.end());
    if (!in_force.count("turbo"))
        return;
    if (!receiver.takes_turbo)
        throw std::invalid_argument("turbo is for japsic and mmse, not for " +
                                    receiver.name);
    if (receiver.own.estimate)
        throw std::invalid_argument("turbo does not work with an estimator of your own");
    for (const char* key : { "decisions", "adapt", "tracking" })
        if (in_force.count(key))
            throw std::invalid_argument("turbo does not work with " +
                                        assignment(key, in_force.at(key)));
}

} // namespace

std::vector<stage_type> stage_types(const receiver_entry& receiver)
{
    return { { "estimator", estimator_stage::options(), false },
             { "combiner", receiver.options, false },
             { "tracker", tracker_stage::options(), true },
             { "decoder", decoder_options(), true } };
}

std::vector<stage_spec> plan_stages(const receiver_entry& receiver,
                                    const option_map& given,
                                    const link_traits& link)
{
    receiver.require_form_of(link.size);
    const std::vector<stage_type> types = stage_types(receiver);
    std::map<std::string, option_map> by_stage;
    for (const auto& item : given) {
        const auto owner =
            std::find_if(types.begin(), types.end(), [&](const stage_type& type) {
                return type.options.find(item.first);
            });
        // The receiver itself refuses a key that no stage takes.
        by_stage[owner == types.end() ? "combiner" : owner->name].insert(item);
    }
    std::vector<stage_spec> plan;
    for (const auto& [name, options, optional] : types) {
        const settings chosen = options.apply(
            options.defaults(link.size), by_stage[name], link.size, receiver.name);
        options.require(chosen, link);
        if (const option_map in_force = options.describe(chosen);
            !optional || !in_force.empty())
            plan.emplace_back(name, in_force);
    }
    check_turbo(receiver, plan);
    return plan;
}

receive_chain::receive_chain(const network& net,
                             const receiver_entry& receiver,
                             const option_map& given,
                             int64_t threads,
                             bool is_coded)
    : d_size(net.size())
{
    link_traits link = traits_of(net);
    link.is_coded |= is_coded;
    for (const auto& [name, options] : plan_stages(receiver, given, link))
        if (name == "estimator")
            d_estimator.emplace(net, options, threads, receiver.own);
        else if (name == "combiner") // It takes each block straight from the estimator.
            d_detector.emplace(net, receiver, options, d_estimator->threads());
        else if (name == "tracker")
            d_tracker.emplace(net, threads);
        else
            d_decoding = decoder_options().apply({}, options, d_size, receiver.name);
    d_size.require_memory_for(d_tracker ? threads : this->threads());
    follow(net, false); // A caller who gives all states never pays for the estimator.
}

void receive_chain::follow(const network& net, bool estimates)
{
    if ((d_estimates = estimates))
        d_estimator->follow(net);
    d_detector->follow(net);
    if (d_tracker)
        d_tracker->follow(net);
}

std::array<outcome, 2> receive_chain::receive(size_t worker, const block_buffers& block)
{
    const auto accounted = [&](outcome estimated, outcome detected) {
        d_detector->account(worker, block.figures.selected);
        // An unusable block leaves estimates of zero, which the detector reports.
        return std::array{ estimated == event::bad ? outcome() : estimated, detected };
    };
    if (block.prior || block.weights)
        require_dense(d_size, block.prior ? "a prior" : "making weights");
    if (block.symbols)
        require_uplink(d_size, "a receiver");
    const size_t pilots = d_size.tau_p * d_size.antennas();
    const writable_state state(d_size, block.state, block.mixing);
    if (!d_estimates)
        return accounted({}, detect(worker, block.received + pilots, state, block));

    state_estimator& estimator = d_estimator->kernel(worker);
    const estimator_input in = d_estimator->input(block.received, block.prior);
    // The data cost little to check once the detector has brought them into the cache.
    if (const std::optional<outcome> estimated =
            d_detector->has_memory() ? std::nullopt
                                     : estimator.estimate_unchecked(in, { state })) {
        const outcome detected = detect(worker, block.received + pilots, state, block);
        if (simd::usable(block.received, d_size.uplink_symbols() * d_size.antennas()))
            return accounted(*estimated, detected);
    }
    const outcome estimated = estimator.estimate(in, { state });
    // Such a detector reads the state only later, when it is in the input's units.
    const cfloat* samples =
        d_detector->takes_batches() ? block.received : estimator.samples(block.received);
    const outcome detected = detect(worker, samples + pilots, state, block);

    estimator.to_input_units(state);
    if (const std::vector<float>* unit = estimator.noise_rms(); unit && block.weights)
        for (size_t i = 0; i < d_size.antennas() * d_size.users; ++i)
            block.weights[i] /= (*unit)[i / d_size.users];
    return accounted(estimated, detected);
}

outcome receive_chain::detect(size_t worker,
                              const cfloat* samples,
                              const channel_state& state,
                              const block_buffers& block)
{
    detector& own = d_detector->kernel(worker);
    const outcome weighed =
        own.weigh(d_detector->input(state, block.prior), block.figures);
    if (block.symbols)
        return own.detect({ samples, block.symbols, block.variance });
    own.write_weights(dense(block.weights, d_size.antennas(), d_size.users));
    return weighed;
}

} // namespace gr::cellfree::kernel
