// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_adapter.h"

#include "kernel/math/checks.h"
#include "fitted.h"
#include <gnuradio/cellfree/model/sinr.h>

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

constexpr int64_t version_order[] = { 0, 2, 3, 1 };

//! The offset does not wind up further than this beyond either end of the table.
constexpr double wind_up_db = 1.5;
constexpr size_t damage_memory = 8;

// Shannon's SINR, and more as the rate nears all that the constellation can carry.
double needed_db(const transport_format& format)
{
    const double bits = format.effective_rate() * format.qm;
    const double spare = std::exp2(-2 * bits) - std::exp2(-2.0 * format.qm);
    return sinr_to_db(1 / std::sqrt(spare) - 1);
}

} // namespace

link_adapter::link_adapter(const network& net, const coding_format& coding)
    : d_slot(net), d_coding(coding), d_users(net.size().users)
{
    coding.check(net.size());
    for (size_t k = 0; k < coding.mcs.size(); ++k)
        d_slot.format_of(coding.mcs.size() > 1 ? text("mcs[", k, "]") : "mcs",
                         coding.mcs[k],
                         coding.mcs_table);

    const auto& table = mcs_table_named(coding.mcs_table);
    size_t carried = 0;
    for (size_t mcs = 0; mcs < table.size(); ++mcs)
        if (d_slot.fits(table[mcs]) && d_slot.payload_bits(table[mcs]) > carried) {
            const transport_format format =
                d_slot.format_of("mcs", mcs, coding.mcs_table);
            carried = format.payload_bits;
            d_ladder.push_back({ int64_t(mcs), needed_db(format) });
        }
    if (d_ladder.empty())
        throw std::invalid_argument(
            text("no mcs fits a slot of ",
                 d_slot.symbols(),
                 " data symbols; raise blocks_per_slot or tau_c"));
    d_processes.resize(coding.feedback_slots);
}

std::optional<uint64_t> link_adapter::awaited() const
{
    const process& due = d_processes[d_next_slot % d_processes.size()];
    if (!d_coding.needs_feedback() || due.sent.empty() || due.feedback)
        return std::nullopt;
    return due.granted.slot;
}

void link_adapter::update(const slot_feedback& feedback)
{
    if (feedback.users.size() != d_users.size())
        throw std::invalid_argument(text("the feedback is for ",
                                         feedback.users.size(),
                                         " users; this network has ",
                                         d_users.size()));
    if (feedback.slot >= d_next_slot)
        throw std::invalid_argument(text(
            "the feedback is for slot ", feedback.slot, ", which has had no grant yet"));
    process& own = d_processes[feedback.slot % d_processes.size()];
    if (own.granted.slot == feedback.slot && !own.feedback)
        own.feedback = feedback;
}

const grant& link_adapter::next()
{
    const uint64_t slot = d_next_slot++;
    process& now = d_processes[slot % d_processes.size()];
    if (now.feedback && d_coding.adapts())
        learn(now);

    now.granted.slot = slot;
    now.granted.process = slot % d_processes.size();
    now.granted.mcs_table = d_coding.mcs_table;
    now.granted.users.resize(d_users.size());
    now.sent.resize(d_users.size());
    for (size_t k = 0; k < d_users.size(); ++k) {
        user_grant& own = now.granted.users[k];
        transmission& sent = now.sent[k];
        const user_feedback result =
            now.feedback ? now.feedback->users[k] : user_feedback();
        own.new_data = result.ok || own.last;
        if (own.new_data) {
            sent = { 0, 0, d_users[k].sinr_db.has_value() };
            own.mcs = choose_mcs(k);
            own.payload_bits =
                d_slot.payload_bits(mcs_table_named(d_coding.mcs_table)[own.mcs]);
            own.first_slot = slot;
        } else {
            // Only version 0 can be decoded alone at every rate, so a lost one is
            // repeated.
            sent.version += result.heard;
            ++sent.retries;
        }
        own.rv = version_order[sent.version % std::size(version_order)];
        own.last = int64_t(sent.retries) == d_coding.retransmissions;
    }
    now.feedback.reset();
    return now.granted;
}

// Blocks that are lost now and then say nothing of the MCS. If each slot loses some, they
// do.
bool link_adapter::is_unusually_damaged(const slot_feedback& feedback)
{
    d_recent_damage.push_back(feedback.bad_blocks);
    if (d_recent_damage.size() > damage_memory)
        d_recent_damage.pop_front();
    const int64_t usual =
        d_recent_damage.size() < damage_memory
            ? 0
            : *std::min_element(d_recent_damage.begin(), d_recent_damage.end());
    return feedback.bad_blocks > usual;
}

void link_adapter::learn(const process& ended)
{
    const bool is_damaged = is_unusually_damaged(*ended.feedback);
    for (size_t k = 0; k < d_users.size(); ++k) {
        const user_feedback& result = ended.feedback->users[k];
        user_state& user = d_users[k];
        if (!result.heard || !(result.sinr > 0 && result.sinr <= max_sinr) ||
            (is_damaged && user.sinr_db))
            continue;
        const double mean_db = user.sinr_db.value_or(0);
        user.trend_db = (sinr_to_db(result.sinr) - mean_db) /
                        std::min(++user.readings, fitted::sinr_memory);
        user.sinr_db = mean_db + user.trend_db;
        if (ended.granted.users[k].new_data && ended.sent[k].informed)
            judge(user, result.ok, ended.feedback->effort);
    }
}

/*!
 * The offset falls at a failure and rises at a success, by steps that balance at the
 * target BLER. At that rate it would take hundreds of slots to rise by a few dB. So the
 * first verdicts also search: up while the receiver has passes to spare, and else down.
 */
void link_adapter::judge(user_state& user, bool ok, double effort) const
{
    const double early = std::max(1 - user.verdicts / fitted::search_verdicts, 0.0);
    // Grants that are under way cannot take a step into account.
    const double boldness = early * std::min(2.0 / d_coding.feedback_slots, 1.0);
    const double step_db = fitted::step_db + boldness * fitted::extra_step_db;
    const double search_db =
        boldness * fitted::search_db * (fitted::wanted_effort - effort);
    const double change_db = step_db * (d_coding.target_bler - !ok) + ok * search_db;
    // After a sudden fade, the back-off finds a working MCS until the mean has caught up.
    // The offset stays out of that, since it would take hundreds of slots to return.
    const bool is_fade = !ok && user.has_failed && user.trend_db < -fitted::step_db;
    if (ok)
        user.back_off_db *= fitted::back_off_memory;
    else if (user.has_failed)
        user.back_off_db = std::clamp(
            2 * user.back_off_db, fitted::back_off_db, fitted::back_off_limit_db);
    user.has_failed = !ok;
    ++user.verdicts;
    if (is_fade)
        return;

    // Beyond the table's ends, a level changes no MCS, and so it must not stray there.
    const double level_db = *user.sinr_db + user.offset_db;
    if (change_db > 0 ? level_db < d_ladder.back().needed_db + wind_up_db
                      : level_db > d_ladder.front().needed_db - wind_up_db)
        user.offset_db += change_db;
}

int64_t link_adapter::choose_mcs(size_t user) const
{
    if (!d_coding.adapts())
        return d_coding.mcs[user % d_coding.mcs.size()];
    const user_state& state = d_users[user];
    int64_t chosen = d_ladder.front().mcs;
    for (const step& next : d_ladder)
        if (state.sinr_db &&
            next.needed_db <= *state.sinr_db + state.offset_db - state.back_off_db)
            chosen = next.mcs;
    return chosen;
}

grant fixed_grant(const network& net, const std::string& who)
{
    const coding_format& coding = net.require_coding(who);
    if (coding.needs_feedback())
        throw std::invalid_argument(
            who + " has no way for feedback: give the network a fixed mcs, "
                  "and retransmissions = 0");
    return link_adapter(net, coding).next();
}

} // namespace gr::cellfree::kernel
