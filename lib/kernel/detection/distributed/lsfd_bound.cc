// SPDX-License-Identifier: GPL-3.0-or-later
#include "lsfd_bound.h"

#include "kernel/detection/japsic/selection.h"
#include "kernel/detection/linear/linear_block.h"
#include "kernel/math/checks.h"
#include "local_combiners.h"

namespace gr::cellfree::kernel {

namespace {

local_rule rule_of(const receiver_entry& receiver)
{
    std::vector<std::string> names;
    for (const receiver_entry& entry : receiver_table())
        if (entry.options.find("weights"))
            names.push_back(entry.name);
    if (!receiver.options.find("weights"))
        refuse("receiver", quoted(receiver.name), "a distributed one: " + joined(names));
    return *receiver.local;
}

} // namespace

struct lsfd_bound::parts {
    parts(const knowledge& known, local_rule rule, const settings& chosen)
        : equal_weights(chosen.is(options::weights, "equal")),
          local(known, rule, chosen.is(options::select, "cluster")),
          estimated(known.size),
          actual(known.size),
          for_weights(local.statistics(known.size)),
          for_sinr(known.size, local.links, false)
    {
    }
    const bool equal_weights;
    local_combiners local;
    linear_block<double> estimated, actual;
    lsfd for_weights, for_sinr;
};

lsfd_bound::lsfd_bound(const knowledge& known,
                       const receiver_entry& receiver,
                       const settings& chosen)
{
    require_dense(known.size, "distributed_bound");
    d_parts = std::make_unique<parts>(known, rule_of(receiver), chosen);
}

lsfd_bound::~lsfd_bound() = default;

void lsfd_bound::add(const channel_state& state,
                     const channel_state& truth,
                     cdouble* local)
{
    parts& all = *d_parts;
    const dimensions& size = all.actual.size;
    const auto load = [&](linear_block<double>& block, const channel_state& values) {
        return simd::usable(values.g.data, size.users * size.antennas()) &&
               block.load({ values, nullptr, nullptr }, {});
    };
    if (!load(all.estimated, state) || !load(all.actual, truth) ||
        !all.local.make(all.estimated.g(), all.estimated.z()))
        throw std::invalid_argument("a channel state must be finite, with a positive Z");
    all.for_weights.add(all.local.v, all.actual.g(), nullptr);
    all.for_sinr.add(all.local.v, all.actual.g(), nullptr);
    simd::transpose(dense(local, size.users, size.antennas()),
                    all.local.v,
                    [](cdouble v) { return v; });
}

std::vector<double> lsfd_bound::sinr()
{
    cmatrix<double> weights = d_parts->for_weights.best_weights();
    if (d_parts->equal_weights)
        std::fill_n(weights.data, weights.rows * weights.stride, 1);
    std::vector<double> result;
    for (size_t k = 0; k < weights.cols; ++k)
        result.push_back(d_parts->for_sinr.sinr(k, weights));
    return result;
}

} // namespace gr::cellfree::kernel
