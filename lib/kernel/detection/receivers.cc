// SPDX-License-Identifier: GPL-3.0-or-later
#include "receivers.h"

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

const std::vector<receiver_type>& receiver_types()
{
    static const option_map clusters{ { "select", "cluster" } };
    static const std::vector<receiver_type> table{
        { "mf", {}, receiver_class::linear, make_matched_filter },
        { "uc",
          { "mu", "theta", "select" },
          receiver_class::linear,
          make_matched_filter },
        { "mmse", { "select" }, receiver_class::linear, make_mmse },
        { "mmse-sic", {}, receiver_class::deciding, make_mmse_sic },
        { "japsic",
          { "mu",
            "theta",
            "select",
            "stages",
            "schedule",
            "decisions",
            "adapt",
            "target_db",
            "peak_share",
            "max_stages" },
          receiver_class::cancelling,
          make_japsic },
        { "f-ic", {}, receiver_class::bound, make_matched_filter },
        { "pmmse", { "select" }, receiver_class::linear, make_pmmse, clusters },
        { "przf", { "select" }, receiver_class::linear, make_przf, clusters },
        { "lmmse",
          { "select", "weights" },
          receiver_class::linear,
          make_lmmse,
          clusters,
          true },
        { "lpmmse",
          { "select", "weights" },
          receiver_class::linear,
          make_lpmmse,
          clusters,
          true },
        { "lmr",
          { "select", "weights" },
          receiver_class::linear,
          make_local_mr,
          clusters,
          true },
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

bool receiver_type::gives(const std::string& kind, const network& net) const
{
    if (kind == "ideal")
        return figures == receiver_class::cancelling || figures == receiver_class::bound;
    if (kind == "measured" && figures == receiver_class::deciding)
        return net.has_qam();
    return figures != receiver_class::bound;
}

bool receiver_type::takes(const std::string& key) const
{
    return std::find(keys.begin(), keys.end(), key) != keys.end();
}

combiner_settings receiver_type::defaults(const dimensions& size) const
{
    combiner_settings settings;
    if (takes("mu"))
        settings.mu = std::min<size_t>(50, size.aps);
    if (takes("stages"))
        settings.stages = 10;
    return settings.with(presets, size);
}

combiner_settings receiver_type::apply(const combiner_settings& settings,
                                       const option_map& change,
                                       const dimensions& size) const
{
    for (const auto& entry : change)
        if (!takes(entry.first))
            throw std::invalid_argument(name + " has no setting " + quoted(entry.first) +
                                        "; it takes " +
                                        (keys.empty() ? "none" : joined(keys)));
    return settings.with(change, size);
}

option_map receiver_type::describe(const combiner_settings& settings) const
{
    option_map options;
    for (const auto& entry : settings.describe())
        if (takes(entry.first))
            options.insert(entry);
    // A receiver that always uses all APs unless told otherwise need not say so.
    if (!settings.cluster && !takes("mu") && presets.empty())
        options.erase("select");
    return options;
}

} // namespace gr::cellfree::kernel
