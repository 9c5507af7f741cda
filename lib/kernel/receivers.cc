// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "linear_combiner.h"

#include <cmath>

namespace gr::cellfree::kernel {

const std::vector<receiver_type>& receiver_types()
{
    static const std::vector<receiver_type> table{
        { "mf", {}, false, make_matched_filter },
        { "mmse", {}, false, make_mmse },
        { "japsic", { "mu", "theta", "stages", "schedule" }, true, make_japsic },
    };
    return table;
}

const receiver_type& find_receiver(const std::string& name)
{
    std::vector<std::string> names;
    for (const auto& type : receiver_types()) {
        if (type.name == name)
            return type;
        names.push_back(type.name);
    }
    refuse("receiver", quoted(name), "one of " + joined(names));
}

bool receiver_type::takes(const std::string& key) const
{
    return std::find(keys.begin(), keys.end(), key) != keys.end();
}

void receiver_type::require_key(const std::string& key) const
{
    if (!takes(key))
        throw std::invalid_argument(name + " has no setting " + quoted(key) +
                                    "; it takes " +
                                    (keys.empty() ? "none" : joined(keys)));
}

combiner_settings receiver_type::defaults(const dimensions& size) const
{
    combiner_settings settings;
    if (takes("mu"))
        settings.mu = std::min<size_t>(50, size.aps);
    if (takes("stages"))
        settings.stages = 10;
    return settings;
}

combiner_settings receiver_type::apply(combiner_settings settings,
                                       const combiner_options& change,
                                       const dimensions& size) const
{
    if (change.mu && change.theta)
        throw std::invalid_argument(
            text("mu = ", *change.mu, " and theta = ", *change.theta) +
            ": give one of them, since each is a rule for selecting APs");
    if (change.mu) {
        require_key("mu");
        settings.mu = checked_count("mu", *change.mu, 1, size.aps, "the number of APs");
        settings.theta.reset();
    }
    if (change.theta) {
        require_key("theta");
        if (!(*change.theta >= 0 && std::isfinite(*change.theta)))
            refuse("theta", *change.theta, "a finite linear gain, 0 or more");
        settings.theta = change.theta;
        settings.mu.reset();
    }
    if (change.stages) {
        require_key("stages");
        settings.stages = checked_count("stages", *change.stages, 0, max_stages);
    }
    if (change.schedule) {
        require_key("schedule");
        if (*change.schedule != "serial" && *change.schedule != "parallel")
            refuse("schedule", quoted(*change.schedule), "one of serial, parallel");
        settings.parallel = *change.schedule == "parallel";
    }
    return settings;
}

combiner_options receiver_type::describe(const combiner_settings& settings) const
{
    combiner_options options;
    options.mu = settings.mu;
    options.theta = settings.theta;
    if (takes("stages"))
        options.stages = settings.stages;
    if (takes("schedule"))
        options.schedule = settings.parallel ? "parallel" : "serial";
    return options;
}

} // namespace gr::cellfree::kernel
