// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/settings.h>

#include "options.h"

namespace gr::cellfree::kernel {
namespace {

const std::vector<std::string> adapt_names{ "off", "mu", "theta" };
const std::vector<std::string> decision_names{ "linear", "soft" };
const std::vector<std::string> schedule_names{ "serial", "parallel" };
const std::vector<std::string> select_names{ "all", "cluster" };
const std::vector<std::string> weight_names{ "equal", "lsfd" };
const std::vector<std::string> selection_keys{ "mu", "theta", "select" };

void set(combiner_settings& settings, const option& given, const dimensions& size)
{
    const std::string& key = given.key;
    if (std::count(selection_keys.begin(), selection_keys.end(), key)) {
        settings.mu.reset();
        settings.theta.reset();
        settings.cluster = false;
    }
    if (key == "mu") {
        settings.mu = given.count(1, size.aps, "the number of APs");
    } else if (key == "theta") {
        settings.theta = given.real(0, 1e300, "a linear gain, 0 or more");
    } else if (key == "select") {
        settings.cluster = given.choice(select_names) == 1;
    } else if (key == "weights") {
        settings.lsfd = given.choice(weight_names) == 1;
    } else if (key == "stages") {
        settings.stages = given.count(0, max_stages);
    } else if (key == "schedule") {
        settings.parallel = given.choice(schedule_names) == 1;
    } else if (key == "decisions") {
        settings.soft = given.choice(decision_names) == 1;
    } else if (key == "adapt") {
        settings.adapt = adapt_rule(given.choice(adapt_names));
    } else if (key == "target_db") {
        settings.target_db.reset();
        if (given.value != option_value("peak"))
            settings.target_db = given.real(-100, 200, "from -100 to 200, or peak");
    } else if (key == "peak_share") {
        settings.peak_share = given.real(0.01, 1, "from 0.01 to 1");
    } else if (key == "max_stages") {
        settings.stage_limit = given.count(0, max_stages);
    } else {
        throw std::invalid_argument("there is no setting " + quoted(key));
    }
}

} // namespace

combiner_settings combiner_settings::with(const option_map& change,
                                          const dimensions& size) const
{
    const auto has = [&](const char* key) { return change.count(key) > 0; };
    const auto shown = [&](const char* key) {
        return text(key, " = ", option{ key, change.at(key) }.shown());
    };
    std::vector<std::string> rules;
    for (const auto& key : selection_keys)
        if (has(key.c_str()))
            rules.push_back(shown(key.c_str()));
    if (rules.size() > 1)
        throw std::invalid_argument(
            rules[0] + " and " + rules[1] +
            ": give one of them, since each is a rule for selecting APs");

    combiner_settings next = *this;
    const bool has_goal = has("target_db") || has("peak_share") || has("max_stages");
    if (has_goal && adapt == adapt_rule::off)
        next.adapt = adapt_rule::mu;
    else if (!has_goal && !rules.empty())
        next.adapt = adapt_rule::off;
    for (const auto& [key, value] : change)
        set(next, { key, value }, size);

    if (next.soft && next.parallel)
        refuse("schedule", "'parallel'", "serial with decisions=soft");
    if (next.adapt != adapt_rule::off) {
        for (const char* key : { "mu", "theta", "select", "stages" })
            if (has(key))
                throw std::invalid_argument(
                    shown(key) + " cannot be set while adapting, which picks it; "
                                 "max_stages limits the search, and adapt=off ends it");
        if (next.parallel)
            refuse("schedule", "'parallel'", "serial while adapting");
    }
    return next;
}

void combiner_settings::require_support(const network& net, size_t threads) const
{
    if (soft)
        net.require_qam("decisions=soft");
    if (cluster)
        net.require_gains("select=cluster");
    if (adapt != adapt_rule::off && threads != 1)
        refuse("threads", threads, "1 while adapting, since blocks depend on each other");
}

option_map combiner_settings::describe() const
{
    option_map options{ { "schedule", schedule_names[parallel] } };
    if (soft)
        options["decisions"] = decision_names[soft];
    if (adapt != adapt_rule::off) {
        options["adapt"] = adapt_names[size_t(adapt)];
        options["max_stages"] = int64_t(stage_limit);
        if (target_db)
            options["target_db"] = *target_db;
        else
            options["peak_share"] = peak_share;
        return options;
    }
    options["stages"] = int64_t(stages);
    if (mu)
        options["mu"] = int64_t(*mu);
    if (theta)
        options["theta"] = *theta;
    if (!mu && !theta)
        options["select"] = select_names[cluster];
    options["weights"] = weight_names[lsfd];
    return options;
}

} // namespace gr::cellfree::kernel
