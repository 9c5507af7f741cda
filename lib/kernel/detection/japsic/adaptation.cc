// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation.h"

#include "kernel/detection/receivers.h"
#include "kernel/detection/selection.h"
#include <gnuradio/cellfree/meters/cost.h>
#include "kernel/math/simd/operations.h"
#include <gnuradio/cellfree/meters/meter.h>

#include <cmath>
#include <tuple>

namespace gr::cellfree::kernel {
namespace {

constexpr uint64_t search_period = 64;
//! The first search knows only one block's fading, so the second comes early.
constexpr uint64_t second_search = 8;

auto goal_of(const combiner_settings& s)
{
    return std::tie(s.adapt, s.target_db, s.peak_share, s.stage_limit);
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

class adaptive_combiner final : public combiner
{
public:
    adaptive_combiner(const network& net, std::unique_ptr<combiner> fixed)
        : d_adapter(net), d_fixed(std::move(fixed))
    {
    }

    outcome combine(const combiner_input& in,
                    const combiner_settings& settings,
                    const combiner_output& out) override
    {
        if (settings.adapt == adapt_rule::off) {
            d_adapter.stop();
            return d_fixed->combine(in, settings, out);
        }
        const auto predict = [&](const combiner_settings& candidate) {
            d_fixed->combine(
                in, candidate, { nullptr, out.predicted, out.ideal, out.selected });
            return out.predicted;
        };
        // An unusable block says nothing about the network, so it must not steer a
        // search.
        if (d_adapter.search_is_due(settings) &&
            d_fixed->combine(in, {}, { nullptr, out.predicted, out.ideal, out.selected }))
            return d_fixed->combine(in, {}, out);
        d_adapter.choose(settings, in.state, std::cref(predict));
        if (const outcome status = d_fixed->combine(in, in_force(settings), out))
            return status;
        d_adapter.observe(out);
        return d_adapter.report()->reached ? outcome() : event::unreached;
    }

    double multiplications(size_t links, const combiner_settings& settings) const override
    {
        return d_fixed->multiplications(links,
                                        adaptation() ? in_force(settings) : settings);
    }

    const adaptation_report* adaptation() const override { return d_adapter.report(); }

private:
    combiner_settings in_force(const combiner_settings& goal) const
    {
        combiner_settings settings = d_adapter.choice();
        settings.soft = goal.soft;
        return settings;
    }

    adapter d_adapter;
    const std::unique_ptr<combiner> d_fixed;
};

} // namespace

std::unique_ptr<combiner> make_adaptive(const network::sptr& net,
                                        std::unique_ptr<combiner> fixed)
{
    return std::make_unique<adaptive_combiner>(*net, std::move(fixed));
}

adapter::adapter(const network& net)
    : d_size(net.size()),
      d_power_mw(net.spec().power_mw),
      d_strength(d_size.users * d_size.aps)
{
}

bool adapter::search_is_due(const combiner_settings& goal) const
{
    return goal_of(goal) != goal_of(d_goal) || d_blocks % search_period == 0 ||
           (d_blocks == second_search && goal.target_db);
}

void adapter::choose(const combiner_settings& goal,
                     const cfloat* estimate,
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

void adapter::observe(const combiner_output& out)
{
    const size_t links = count_links(out.selected, d_size.users * d_size.aps);
    d_total_cost += d_choice.multiplications(links * d_size.antennas_per_ap);
    d_window_rate += rate_of(out.predicted);
    ++d_window_blocks;
    ++d_blocks;
    d_report.multiplications = d_total_cost / d_blocks;
    d_report.search_multiplications =
        d_total_search_cost / d_blocks / d_size.data_symbols();
}

void adapter::search(const cfloat* estimate, const trial& predict)
{
    for (size_t i = 0; i < d_strength.size(); ++i)
        d_strength[i] =
            ap_strength(estimate + i * d_size.antennas_per_ap, d_size.antennas_per_ap) /
            d_power_mw[i / d_size.aps];
    const auto rate = [&](const combiner_settings& settings) {
        // A trial is three products over the antennas, and one over the users per stage.
        const double users = d_size.users;
        d_total_search_cost +=
            users * users * (3 * d_size.antennas() + users * (settings.stages + 1));
        return rate_of(predict(settings));
    };

    size_t best_aps = d_size.aps, best_stages = d_goal.stage_limit;
    const double peak = rate(candidate(best_aps, best_stages));
    double needed = d_goal.peak_share * peak;
    if (d_goal.target_db) {
        needed = bits_per_symbol(std::pow(10, *d_goal.target_db / 10));
        // The target is for the average block; this one's fading may be better or worse.
        if (d_window_blocks > 0)
            needed *= rate(d_choice) / std::max(d_window_rate / d_window_blocks, 1e-30);
    }
    d_report.reached = peak >= needed;

    for (size_t aps = d_size.aps; aps > 0 && d_report.reached; aps = fewer_aps(aps)) {
        // The cost is proportional to aps * (stages + 1): try only what would beat the
        // best.
        const size_t most =
            std::min(d_goal.stage_limit, best_aps * (best_stages + 1) / aps - 1);
        const size_t guess = aps == d_size.aps ? most / 4 : best_stages;
        const size_t stages = fewest(guess, most, [&](size_t count) {
            return rate(candidate(aps, count)) >= needed;
        });
        if (stages <= most) {
            best_aps = aps;
            best_stages = stages;
        } else if (most == d_goal.stage_limit || 2 * aps < best_aps) {
            break; // Fewer APs will do no better.
        }
    }

    d_choice = candidate(best_aps, best_stages);
    d_report.settings = d_choice;
    ++d_report.searches;
    d_window_blocks = 0;
    d_window_rate = 0;
}

combiner_settings adapter::candidate(size_t aps_per_user, size_t stages) const
{
    combiner_settings settings;
    settings.stages = stages;
    if (d_goal.adapt == adapt_rule::mu)
        settings.mu = aps_per_user;
    else if (aps_per_user == d_size.aps)
        settings.theta = 0;
    else
        settings.theta = simd::threshold_for_count(
            d_strength.data(), d_strength.size(), aps_per_user * d_size.users);
    return settings;
}

double adapter::rate_of(const float* sinr) const
{
    double total = 0;
    for (size_t k = 0; k < d_size.users; ++k)
        total += bits_per_symbol(sinr[k]);
    return total / d_size.users;
}

} // namespace gr::cellfree::kernel
