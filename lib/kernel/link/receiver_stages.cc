// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver_stages.h"

#include "kernel/detection/japsic/selection.h"

namespace gr::cellfree::kernel {

namespace options {

const option tracking =
    option::flag("tracking",
                 "Turns back each user's phase as it drifts after the pilots.")
        .needing(need::constellation_or_tones);

} // namespace options

static void refuse_refinement(const settings&, const option_map&, settings& next)
{
    if (next.count(options::refine) > 0)
        throw std::invalid_argument("refine does not work with an estimator of your own");
}

option_set estimator_stage::options()
{
    return { { &options::refine, &options::estimator } };
}

estimator_stage::estimator_stage(const network& net,
                                 const option_map& given,
                                 int64_t threads,
                                 const plugins& own)
    : stage("the estimator",
            { options().options, {}, own.estimate ? refuse_refinement : nullptr },
            net,
            given,
            threads,
            bool(own.estimate)),
      d_own(own),
      d_learns(!own.estimate && estimator_learns(chosen(), *net.known_links()))
{
    if (own.estimate)
        require_dense(d_size, "an estimator of your own");
    if (d_learns || refines())
        require_uplink(d_size, d_learns ? "an estimator that learns" : "refine");
    if (d_learns || own.estimate)
        use_one_thread();
}

bool estimator_stage::refines() const { return chosen().count(options::refine) > 0; }

void estimator_stage::follow_with_kernels(const network& net)
{
    d_kernels.follow(net, threads(), [this](auto& kernel, const knowledge& known) {
        if (kernel && kernel->follow(known.pilots))
            return;
        kernel.reset();
        kernel = d_own.estimate ? make_own_estimator(d_own, d_as_known)
                                : make_estimator(chosen(), known);
    });
}

detector_stage::detector_stage(const network& net,
                               const receiver_entry& receiver,
                               const option_map& given,
                               int64_t threads)
    : stage(receiver.name,
            receiver.options,
            net,
            given,
            threads,
            receiver.own.detect || receiver.own.select),
      d_receiver(receiver),
      d_cost(d_size, receiver.local.has_value())
{
    receiver.require_form_of(d_size);
    if (receiver.own.detect)
        use_one_thread();
}

void detector_stage::follow_with_kernels(const network& net)
{
    d_table = net.known_links()->table;
    d_kernels.follow(net, threads(), [this](auto& kernel, const knowledge& known) {
        kernel.reset();
        kernel = make_detector(d_receiver, known, d_as_known);
        keep(nullptr);
    });
}

cost detector_stage::account(size_t worker, const uint8_t* selected)
{
    const detector& own = kernel(worker);
    if (threads() == 1)
        keep(own.search());
    return d_cost.add(
        selected,
        own.search() || d_receiver.own.select || selection_rule(chosen()).by_estimates(),
        [&](size_t links) { return own.multiplications(links, chosen()); },
        d_table.get());
}

bool detector_stage::has_measured_figure() const
{
    return has_figure(d_receiver.figures, "measured", modulation().has_qam());
}

bool detector_stage::makes_decisions() const
{
    return modulation().has_qam() &&
           (d_receiver.figures == receiver_class::deciding || d_receiver.own.detect ||
            d_options.asks_for(need::constellation, chosen()));
}

void detector_stage::keep(const search_report* report)
{
    std::lock_guard lock(d_search_lock);
    d_search = report ? std::optional(*report) : std::nullopt;
}

std::optional<search_report> detector_stage::search() const
{
    std::lock_guard lock(d_search_lock);
    return d_search;
}

option_set tracker_stage::options() { return { { &options::tracking } }; }

tracker_stage::tracker_stage(const network& net, int64_t threads)
    : stage("the tracker", {}, net, {}, threads)
{
}

void tracker_stage::follow_with_kernels(const network& net)
{
    d_kernels.follow_with(net, threads());
}

} // namespace gr::cellfree::kernel
