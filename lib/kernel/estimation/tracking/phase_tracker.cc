// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/estimation/phase_tracker.h>

#include "kernel/math/simd/flush_denormals.h"
#include "phase_follower.h"

namespace gr::cellfree::kernel {

phase_tracker::phase_tracker(const symbol_format& format)
    : d_size(format.size),
      d_follower(std::make_unique<phase_follower>(format)),
      d_alike(constellation::most_bits + 1),
      d_usable(format.waveform->frame_blocks())
{
    const modulation_plan& modulation = *format.modulation;
    if (!format.waveform->has_tones())
        modulation.require_qam("phase tracking");
    for (size_t k = 0; k < d_size.users; ++k)
        d_alike[modulation.has_qam() ? modulation.qam(k).bits() : 0].push_back(k);
    d_waiting.reserve(2 * d_size.users);
    d_walks.reserve(2 * d_size.users);
}

phase_tracker::~phase_tracker() = default;

size_t phase_tracker::track(const cfloat* symbols, const float* sinr, cfloat* out)
{
    const simd::flush_denormals quiet_input;
    const size_t users = d_size.users, per_block = d_size.data_symbols() * users;
    for (size_t block = 0; block < d_usable.size(); ++block)
        d_usable[block] =
            simd::usable(symbols + block * per_block, per_block) &&
            std::all_of(sinr + block * users,
                        sinr + (block + 1) * users,
                        [](float value) { return value >= 0 && std::isfinite(value); });

    for (const std::vector<size_t>& alike : d_alike) {
        d_waiting = alike;
        d_walks.assign(alike.size(), phase_follower::first_walk);
        for (size_t first = 0, count; first < d_waiting.size(); first += count) {
            // Second starts wait until all users have had their first.
            const size_t end = first < alike.size() ? alike.size() : d_waiting.size();
            count = std::min(user_lanes, end - first);
            by_user<double> walks = walks.all(d_walks[first]);
            std::copy_n(&d_walks[first], count, walks.at);
            d_follower->load(
                dense(&d_waiting[first], 1, count), symbols, sinr, d_usable.data());
            const by_user<double> again = d_follower->follow(walks);
            for (size_t lane = 0; lane < count; ++lane)
                if (again[lane] > 0) {
                    d_waiting.push_back(d_waiting[first + lane]);
                    d_walks.push_back(again[lane]);
                } else {
                    d_follower->store(lane, out);
                }
        }
    }
    return std::count(d_usable.begin(), d_usable.end(), 0);
}

} // namespace gr::cellfree::kernel
