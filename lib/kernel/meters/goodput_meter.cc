// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/goodput_meter.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::cellfree::kernel {

namespace {

double share(uint64_t part, uint64_t whole) { return whole ? double(part) / whole : 0; }

} // namespace

goodput_meter::goodput_meter(const dimensions& size, uint64_t warm_up_slots)
    : d_size(size), d_warm_up_slots(warm_up_slots)
{
    reset();
}

void goodput_meter::reset()
{
    d_early = d_settled = d_latest = { 0, 0, 0, std::vector<user_sums>(d_size.users) };
    d_next_slot.reset();
}

void goodput_meter::add(const grant& given, const std::vector<delivery>& results)
{
    if (given.users.size() != d_size.users || results.size() != d_size.users)
        throw std::invalid_argument(
            "the grant and its results must be for this network's users");
    const uint64_t expected =
        given.slot - slots_between(d_next_slot.value_or(given.slot), given.slot);
    const uint64_t settles = std::clamp(d_warm_up_slots, expected, given.slot);
    d_early.skipped += settles - expected;
    d_settled.skipped += given.slot - settles;
    d_next_slot = given.slot + 1;

    d_latest.slots = d_latest.passes = 0;
    std::fill(d_latest.users.begin(), d_latest.users.end(), user_sums());
    for (sums* total : { &d_latest, &period_of(given.slot) }) {
        uint64_t passes = 0;
        for (size_t k = 0; k < d_size.users; ++k) {
            const user_grant& own = given.users[k];
            user_sums& user = total->users[k];
            user.bits += results[k].bits;
            user.blocks += own.new_data;
            user.errors += own.new_data && !results[k].ok;
            user.lost += own.last && !results[k].ok;
            user.mcs += own.mcs;
            user.measured += results[k].error_power.has_value();
            user.log_error +=
                std::log(std::max(results[k].error_power.value_or(1), 1e-20));
            passes = std::max(passes, results[k].passes);
        }
        total->passes += passes;
        ++total->slots;
    }
}

goodput_figures goodput_meter::average() const
{
    if (d_settled.slots == 0)
        return figures_of(d_early);
    goodput_figures mean = figures_of(d_settled);
    mean.warm_up_slots = d_early.slots + d_early.skipped;
    return mean;
}

goodput_figures goodput_meter::figures_of(const sums& total) const
{
    goodput_figures mean;
    mean.slots = total.slots + total.skipped;
    for (const user_sums& user : total.users) {
        const uint64_t blocks = user.blocks + total.skipped,
                       errors = user.errors + total.skipped;
        mean.transport_blocks += blocks;
        mean.block_errors += errors;
        mean.lost_blocks += user.lost;
        mean.user_goodput.push_back(
            share(user.bits, mean.slots * d_size.blocks_per_slot * d_size.tau_c));
        mean.user_bler.push_back(share(errors, blocks));
        mean.user_mcs.push_back(share(user.mcs, total.slots));
        mean.user_evm.push_back(
            user.measured ? std::optional(std::exp(user.log_error / (2 * user.measured)))
                          : std::nullopt);
        mean.goodput += mean.user_goodput.back();
    }
    mean.bler = share(mean.block_errors, mean.transport_blocks);
    mean.passes = share(total.passes, total.slots);
    return mean;
}

} // namespace gr::cellfree::kernel
