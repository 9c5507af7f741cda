// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation.h"

#include "japsic.h"
#include "kernel/math/simd/operations.h"
#include <gnuradio/cellfree/detection/link_count.h>
#include <gnuradio/cellfree/model/sinr.h>

#include <cmath>
#include <tuple>

namespace gr::cellfree::kernel {
namespace {

constexpr uint64_t search_period = 64;
//! The first search knows only one block's fading, so the second comes early.
constexpr uint64_t second_search = 8;

auto goal_of(const settings& s)
{
    return std::tuple(s.count(options::adapt),
                      s.given(options::target_db),
                      s.number(options::peak_share),
                      s.count(options::max_stages));
}

//! Steps of about a sixth.
size_t fewer_aps(size_t aps) { return aps - std::max<size_t>(aps / 6, 1); }

//! The least count up to `most` that is enough, or most + 1. Looks near `guess` first.
template <class Test>
size_t fewest(size_t guess, size_t most, Test enough)
{
    size_t low = 0, high = most + 1;
    for (size_t tried = 0; low < high; ++tried) {
        const bool passed = enough(guess);
        if (passed)
            high = guess;
        else
            low = guess + 1;
        guess = tried > 0 ? (low + high) / 2 : passed ? high - 1 : most;
    }
    return high;
}

class adaptive_detector final : public detector
{
public:
    adaptive_detector(std::unique_ptr<detector> fixed, const knowledge& known)
        : d_adapter(*known.pilots), d_fixed(std::move(fixed))
    {
        d_probe.set(options::stages, 0);
    }

    outcome weigh(const detector_input& in, const detector_figures& out) override
    {
        const settings& goal = *in.chosen;
        d_out = out;
        d_adapts = false;
        if (goal.is(options::adapt, "off")) {
            d_adapter.stop();
            return d_fixed->weigh(in, out);
        }
        const auto weigh_with = [&](const settings& chosen) {
            return d_fixed->weigh({ in.state, &chosen, in.modulation, in.prior }, out);
        };
        // An unusable block says nothing about the network, so it must not steer a
        // search.
        if (d_adapter.search_is_due(goal) && weigh_with(d_probe))
            return event::bad;
        const auto predict = [&](const settings& candidate) {
            weigh_with(candidate);
            return out.predicted;
        };
        d_adapter.choose(goal, in.state.g, std::cref(predict));
        d_in_force = in_force(goal);
        const outcome status = weigh_with(d_in_force);
        d_adapts = !status;
        return status;
    }

    outcome detect(const data_block& data) override
    {
        if (const outcome status = d_fixed->detect(data); status || !d_adapts)
            return status;
        d_adapter.observe(d_out);
        return d_adapter.report()->reached ? outcome() : event::unreached;
    }

    void write_weights(view<cfloat> w) override
    {
        d_fixed->write_weights(w);
        if (d_adapts)
            d_adapter.observe(d_out);
    }

    double multiplications(size_t links, const settings& chosen) const override
    {
        return d_fixed->multiplications(links, search() ? in_force(chosen) : chosen);
    }

    const search_report* search() const override { return d_adapter.report(); }

private:
    settings in_force(const settings& goal) const
    {
        settings chosen = d_adapter.choice();
        chosen.set(options::decisions, goal.number(options::decisions));
        return chosen;
    }

    adapter d_adapter;
    const std::unique_ptr<detector> d_fixed;
    settings d_probe; // The cheapest way to find a block unusable
    // Of the last weigh():
    settings d_in_force;
    detector_figures d_out{};
    bool d_adapts = false;
};

} // namespace

std::unique_ptr<detector> add_adaptation(std::unique_ptr<detector> fixed,
                                         const knowledge& known)
{
    return std::make_unique<adaptive_detector>(std::move(fixed), known);
}

adapter::adapter(const pilot_plan& pilots)
    : d_size(pilots.size), d_power_mw(pilots.power_mw)
{
}

bool adapter::search_is_due(const settings& goal) const
{
    return goal_of(goal) != goal_of(d_goal) || d_blocks % search_period == 0 ||
           (d_blocks == second_search && goal.given(options::target_db));
}

void adapter::choose(const settings& goal,
                     view<const cfloat> estimate,
                     const trial& predict)
{
    if (d_blocks == 0 || goal_of(goal) != goal_of(d_goal)) {
        d_goal = goal;
        d_blocks = d_window_blocks = 0;
        d_total_cost = d_total_search_cost = d_window_rate = 0;
    }
    if (search_is_due(goal))
        search(estimate, predict);
}

void adapter::observe(const detector_figures& out)
{
    const size_t links = count_links(out.selected, d_size.users * d_size.aps);
    d_total_cost += japsic_multiplications(links * d_size.antennas_per_ap, d_choice);
    d_window_rate += rate_of(out.predicted);
    ++d_window_blocks;
    ++d_blocks;
    d_report.multiplications = d_total_cost / d_blocks;
    d_report.search_multiplications =
        d_total_search_cost / d_blocks / d_size.data_symbols();
}

void adapter::search(view<const cfloat> estimate, const trial& predict)
{
    d_strength.resize(d_size.users * d_size.aps);
    for (size_t i = 0; i < d_strength.size(); ++i)
        d_strength[i] = ap_strength(estimate.data + i * d_size.antennas_per_ap,
                                    d_size.antennas_per_ap) /
                        d_power_mw[i / d_size.aps];
    const auto rate = [&](const settings& chosen) {
        // A trial is three products over the antennas, and one over the users per stage.
        const double users = d_size.users;
        d_total_search_cost +=
            users * users *
            (3 * d_size.antennas() + users * (chosen.count(options::stages) + 1));
        return rate_of(predict(chosen));
    };

    const size_t stage_limit = d_goal.count(options::max_stages);
    size_t best_aps = d_size.aps, best_stages = stage_limit;
    const double peak = rate(candidate(best_aps, best_stages));
    double needed = d_goal.number(options::peak_share) * peak;
    if (const auto target_db = d_goal.given(options::target_db)) {
        needed = bits_per_symbol(std::pow(10, *target_db / 10));
        // The target is for the average block; this one's fading may be better or worse.
        if (d_window_blocks > 0)
            needed *= rate(d_choice) / std::max(d_window_rate / d_window_blocks, 1e-30);
    }
    d_report.reached = peak >= needed;

    for (size_t aps = d_size.aps; aps > 0 && d_report.reached; aps = fewer_aps(aps)) {
        // The cost is proportional to aps * (stages + 1): try only what would beat the
        // best.
        const size_t most = std::min(stage_limit, best_aps * (best_stages + 1) / aps - 1);
        const size_t guess = aps == d_size.aps ? most / 4 : best_stages;
        const size_t stages = fewest(guess, most, [&](size_t count) {
            return rate(candidate(aps, count)) >= needed;
        });
        if (stages <= most) {
            best_aps = aps;
            best_stages = stages;
        } else if (most == stage_limit || 2 * aps < best_aps) {
            break; // Fewer APs will do no better.
        }
    }

    d_choice = candidate(best_aps, best_stages);
    const selection_rule picked(d_choice);
    d_report.stages = best_stages;
    d_report.mu = picked.mu;
    d_report.theta = picked.theta;
    ++d_report.searches;
    d_window_blocks = 0;
    d_window_rate = 0;
}

settings adapter::candidate(size_t aps_per_user, size_t stages) const
{
    settings chosen;
    chosen.set(options::stages, stages);
    // The search needs the exact SINR, which the sparse form does not give.
    chosen.choose(options::form, d_goal.is(options::form, "plain") ? "plain" : "folded");
    if (d_goal.is(options::adapt, "mu"))
        chosen.set(options::mu, aps_per_user);
    else if (aps_per_user == d_size.aps)
        chosen.set(options::theta, 0);
    else
        chosen.set(options::theta,
                   simd::threshold_for_count(d_strength.data(),
                                             d_strength.size(),
                                             aps_per_user * d_size.users));
    return chosen;
}

double adapter::rate_of(const float* sinr) const
{
    double total = 0;
    for (size_t k = 0; k < d_size.users; ++k)
        total += bits_per_symbol(sinr[k]);
    return total / d_size.users;
}

} // namespace gr::cellfree::kernel
