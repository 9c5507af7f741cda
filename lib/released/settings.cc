// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"

#include "kernel/detection/distributed/local_combiners.h"
#include "kernel/detection/japsic/japsic.h"
#include "kernel/link/stage.h"

namespace gr::cellfree::kernel {

const option_set& released_options()
{
    using namespace options;
    static const option_set& japsic = receiver_named("japsic").options;
    static const option_set all{ { &mu,
                                   &theta,
                                   &options::select,
                                   &weights,
                                   &stages,
                                   &schedule,
                                   &decisions,
                                   &adapt,
                                   &target_db,
                                   &peak_share,
                                   &options::max_stages },
                                 {},
                                 japsic.reconcile,
                                 japsic.explain };
    return all;
}

settings to_settings(const combiner_settings& old)
{
    settings chosen;
    chosen.set(options::select, old.cluster);
    if (!old.cluster && old.theta)
        chosen.set(options::theta, *old.theta);
    else if (!old.cluster && old.mu)
        chosen.set(options::mu, *old.mu);
    chosen.set(options::weights, old.lsfd);
    chosen.set(options::stages, old.stages);
    chosen.set(options::schedule, old.parallel);
    chosen.set(options::decisions, old.soft);
    chosen.set(options::adapt, size_t(old.adapt));
    chosen.set(options::target_db, old.target_db.value_or(NAN));
    chosen.set(options::peak_share, old.peak_share);
    chosen.set(options::max_stages, old.stage_limit);
    return chosen;
}

combiner_settings to_released(const settings& chosen)
{
    const selection_rule rule(chosen);
    return { rule.mu,
             rule.theta,
             rule.cluster,
             chosen.is(options::weights, "lsfd"),
             size_t(chosen.given(options::stages).value_or(0)),
             chosen.is(options::schedule, "parallel"),
             chosen.is(options::decisions, "soft"),
             adapt_rule(chosen.count(options::adapt)),
             chosen.given(options::target_db),
             chosen.number(options::peak_share),
             chosen.count(options::max_stages) };
}

adaptation_report to_released(const search_report& report)
{
    combiner_settings choice;
    choice.mu = report.mu;
    choice.theta = report.theta;
    choice.stages = report.stages;
    return { choice,
             report.reached,
             report.searches,
             report.multiplications,
             report.search_multiplications };
}

combiner_settings combiner_settings::with(const option_map& change,
                                          const dimensions& size) const
{
    return to_released(
        released_options().apply(to_settings(*this), change, size, "a combiner"));
}

void combiner_settings::require_support(const network& net, size_t threads) const
{
    link_traits link = traits_of(net);
    link.threads = threads;
    released_options().require(to_settings(*this), link);
}

option_map combiner_settings::describe() const
{
    option_map described = released_options().describe(to_settings(*this));
    if (adapt != adapt_rule::off)
        described.erase("weights");
    return described;
}

receiver_entry to_entry(const receiver_type& type)
{
    receiver_entry entry{ type.name, type.name,          "",
                          nullptr,   released_options(), type.figures };
    entry.options.presets = type.presets;
    auto& taken = entry.options.options;
    taken.erase(std::remove_if(taken.begin(),
                               taken.end(),
                               [&](const option* one) {
                                   return !type.takes(one->name) &&
                                          !type.presets.count(one->name);
                               }),
                taken.end());
    if (type.distributed)
        entry.local = local_rule::partial_mmse;
    for (const receiver_entry& ours : receiver_table())
        if (type.distributed && ours.local && ours.name == type.name)
            entry.local = ours.local;
    return entry;
}

bool receiver_type::gives(const std::string& kind, const network& net) const
{
    return kernel::has_figure(figures, kind, net.has_qam());
}

bool receiver_type::takes(const std::string& key) const
{
    return std::find(keys.begin(), keys.end(), key) != keys.end();
}

combiner_settings receiver_type::defaults(const dimensions& size) const
{
    return to_released(to_entry(*this).options.defaults(size));
}

combiner_settings receiver_type::apply(const combiner_settings& old,
                                       const option_map& change,
                                       const dimensions& size) const
{
    return to_released(
        to_entry(*this).options.apply(to_settings(old), change, size, name));
}

option_map receiver_type::describe(const combiner_settings& old) const
{
    return to_entry(*this).options.describe(to_settings(old));
}

} // namespace gr::cellfree::kernel
