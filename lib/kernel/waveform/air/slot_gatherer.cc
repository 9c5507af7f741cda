// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_gatherer.h"

#include <gnuradio/cellfree/coding/grant.h>

namespace gr::cellfree::kernel {

namespace {

//! How much later than the others an AP that has not locked may still find a slot.
constexpr double slack_s = 0.02;
constexpr size_t room_bytes = 64 << 20, least_room = 8;

} // namespace

slot_gatherer::slot_gatherer(const signal_format& signal, const std::vector<size_t>& aps)
    : d_rows(signal.size.blocks_per_slot * signal.size.tau_c),
      d_antennas_per_ap(signal.size.antennas_per_ap),
      d_antennas(signal.size.antennas()),
      d_slot_samples(signal.waveform->frame_samples()),
      d_slack(2 * d_slot_samples +
              slack_s *
                  signal.waveform->require_beacon("an AP's front end").sample_rate_hz()),
      d_room(std::max(room_bytes /
                          (aps.size() * d_rows * d_antennas_per_ap * sizeof(cfloat)),
                      least_room)),
      d_aps(aps.size())
{
    for (size_t i = 0; i < aps.size(); ++i) {
        d_aps[i].index = aps[i];
        d_aps[i].front_end = std::make_unique<ap_front_end>(signal);
    }
}

// Numbers that go back begin a new era, which the first AP to see them opens for all.
uint64_t slot_gatherer::in_full(uint32_t number, const ap_state& own)
{
    if (!own.newest)
        return d_era * era_slots + number;
    const uint64_t era = *own.newest / era_slots;
    if (number > uint32_t(*own.newest) && era == d_next / era_slots)
        return era * era_slots + number;
    d_era += number <= uint32_t(*own.newest) && era == d_era;
    return d_era * era_slots + number;
}

void slot_gatherer::append(size_t ap, const cfloat* const* antennas, size_t count)
{
    ap_state& own = d_aps[ap];
    own.front_end->append(antennas, count);
    while (const std::optional<ap_front_end::slot> found = own.front_end->next()) {
        const uint64_t number = *(own.newest = in_full(found->number, own));
        own.is_given_up = false;
        if (number < d_next) { // It is behind, so the others wait for it from now on.
            own.place = found->start + (d_next - 1 - number) * d_slot_samples;
            continue;
        }
        own.queue.push_back({ number, found->start, {} });
        if (!d_spare.empty()) {
            own.queue.back().blocks = std::move(d_spare.back());
            d_spare.pop_back();
        }
        own.queue.back().blocks = own.front_end->blocks();
    }
}

const slot_gatherer::ap_state* slot_gatherer::first_holder() const
{
    const ap_state* first = nullptr;
    for (const ap_state& own : d_aps)
        if (!own.queue.empty() &&
            (!first || own.queue.front().number < first->queue.front().number))
            first = &own;
    return first;
}

std::optional<uint64_t> slot_gatherer::upcoming() const
{
    const ap_state* holder = first_holder();
    return holder ? std::optional(holder->queue.front().number) : std::nullopt;
}

// Each stream should have moved on about as far as that of the AP which has the slot.
bool slot_gatherer::awaits(size_t ap) const
{
    const ap_state &own = d_aps[ap], *holder = first_holder();
    return holder && own.queue.empty() && !own.is_given_up &&
           own.front_end->searched() <
               own.place + holder->queue.front().start - holder->place + d_slack;
}

std::vector<int32_t> slot_gatherer::take(cfloat* blocks)
{
    const ap_state& holder = *first_holder();
    const uint64_t number = holder.queue.front().number;
    const int64_t advance = holder.queue.front().start - holder.place;
    const size_t n = d_antennas_per_ap;
    std::vector<int32_t> absent;
    std::fill_n(blocks, d_rows * d_antennas, 0);
    for (ap_state& own : d_aps) {
        if (!own.queue.empty() && own.queue.front().number == number) {
            held_slot& slot = own.queue.front();
            for (size_t row = 0; row < d_rows; ++row)
                for (size_t a = 0; a < n; ++a)
                    blocks[row * d_antennas + own.index * n + a] =
                        slot.blocks[row * n + a];
            own.place = slot.start;
            d_spare.push_back(std::move(slot.blocks));
            own.queue.pop_front();
        } else {
            own.place = own.is_given_up ? own.front_end->searched() : own.place + advance;
            absent.push_back(own.index);
        }
    }
    d_next = number + 1;
    return absent;
}

} // namespace gr::cellfree::kernel
