// SPDX-License-Identifier: GPL-3.0-or-later
#include "japsic.h"

#include "kernel/detection/receivers.h"
#include "kernel/math/checks.h"
#include "sparse.h"

namespace gr::cellfree::kernel {

namespace {

//! Takes the sparse form where it pays and covers the block, and otherwise the folded
//! one.
class japsic_forms final : public switching_detector
{
public:
    explicit japsic_forms(const knowledge& known) : switching_detector(known)
    {
        if (sparse_japsic::suits(known.size))
            d_sparse.emplace(known);
    }

    outcome weigh(const detector_input& in, const detector_figures& out) override
    {
        d_in = in;
        d_out = out;
        d_is_sparse =
            d_sparse && in.chosen->is(options::form, "auto") && d_sparse->weigh(in, out);
        if (d_is_sparse)
            return {};
        return d_known.size.links_per_user ? silence(d_known.size, out, nullptr)
                                           : weigh_densely();
    }

    outcome detect(const data_block& data) override
    {
        if (d_is_sparse && d_sparse->detect(data))
            return {};
        if (d_known.size.links_per_user)
            return silence(d_known.size, d_out, &data);
        if (d_is_sparse)
            weigh_densely();
        return switching_detector::detect(data);
    }

    void write_weights(view<cfloat> w) override
    {
        if (d_is_sparse && d_sparse->write_weights(d_in.state, w, d_out.gain))
            return;
        if (d_is_sparse)
            weigh_densely();
        switching_detector::write_weights(w);
    }

    double multiplications(size_t links, const settings& chosen) const override
    {
        return japsic_multiplications(links, chosen);
    }

private:
    outcome weigh_densely()
    {
        d_is_sparse = false;
        return d_in.chosen->is(options::form, "plain")
                   ? use(d_plain, make_plain_japsic).weigh(d_in, d_out)
                   : use(d_folded, make_folded_japsic).weigh(d_in, d_out);
    }

    std::optional<sparse_japsic> d_sparse;
    std::unique_ptr<detector> d_folded, d_plain;
    // Of the last weigh():
    detector_input d_in{};
    detector_figures d_out{};
    bool d_is_sparse = false;
};

const option* const picked_by_adaptation[] = {
    &options::mu, &options::theta, &options::select, &options::stages
};

void reconcile(const settings& before, const option_map& change, settings& next)
{
    const auto has = [&](const option& which) { return change.count(which.name) > 0; };
    const bool has_goal =
        has(options::target_db) || has(options::peak_share) || has(options::max_stages);
    const bool has_rule = has(options::mu) || has(options::theta) || has(options::select);
    if (!has(options::adapt) && has_goal && before.is(options::adapt, "off"))
        next.choose(options::adapt, "mu");
    if (!has(options::adapt) && !has_goal && has_rule)
        next.choose(options::adapt, "off");

    const bool parallel = next.is(options::schedule, "parallel");
    if (next.is(options::decisions, "soft")) {
        if (parallel)
            refuse("schedule", "'parallel'", "serial with decisions=soft");
        if (next.is(options::form, "plain"))
            refuse("form", "'plain'", "auto or folded with decisions=soft");
    }
    if (next.is(options::adapt, "off"))
        return;
    for (const option* picked : picked_by_adaptation)
        if (has(*picked))
            throw std::invalid_argument(
                assignment(picked->name, change.at(picked->name)) +
                " cannot be set while adapting, which picks it; "
                "max_stages limits the search, and adapt=off ends it");
    if (parallel)
        refuse("schedule", "'parallel'", "serial while adapting");
}

//! While it adapts, its goal stands in place of what it picks.
void explain(const settings& now, option_map& described)
{
    for (const option* goal :
         { &options::target_db, &options::peak_share, &options::max_stages })
        described.erase(goal->name);
    if (now.is(options::adapt, "off"))
        return;
    for (const option* picked : picked_by_adaptation)
        described.erase(picked->name);
    for (const option* goal :
         { &options::max_stages,
           now.given(options::target_db) ? &options::target_db : &options::peak_share })
        described[goal->name] = *goal->write(now.number(*goal));
}

} // namespace

receiver_entry japsic_receiver()
{
    using namespace options;
    return receiver_entry{ "japsic",
                           "JAPSIC",
                           "Joint AP selection and interference cancellation, in stages.",
                           [](const knowledge& known) {
                               return add_adaptation(
                                   std::make_unique<japsic_forms>(known), known);
                           },
                           { { &mu,
                               &theta,
                               &options::select,
                               &stages,
                               &schedule,
                               &decisions,
                               &adapt,
                               &target_db,
                               &peak_share,
                               &max_stages,
                               &form },
                             {},
                             reconcile,
                             explain },
                           receiver_class::cancelling,
                           std::nullopt,
                           /* takes_turbo */ true }
        .also_sparse();
}

} // namespace gr::cellfree::kernel
