// SPDX-License-Identifier: GPL-3.0-or-later
// What a network says of its waveform and its radios.
#include <gnuradio/cellfree/model/network.h>

#include "kernel/math/checks.h"

#include <numeric>

namespace gr::cellfree::kernel {

namespace {

// A symbol without a prefix takes the end of the one before as its own.
void check_training(const ofdm_format& format, view<const cfloat> pilots)
{
    for (size_t t = 0; t < format.training_prefixes.size(); ++t)
        if (format.training_prefixes[t] < format.prefix_samples &&
            (t == 0 || !std::equal(pilots[t], pilots[t] + pilots.cols, pilots[t - 1])))
            refuse(text("training_prefixes[", t, "]"),
                   0,
                   "a whole prefix, unless its pilots repeat those before");
}

void check_multipath(const network_spec& spec)
{
    if (!std::all_of(spec.multipath.begin(),
                     spec.multipath.end(),
                     [](double share) { return share >= 0; }) ||
        !(std::abs(std::accumulate(spec.multipath.begin(), spec.multipath.end(), 0.0) -
                   1) < 1e-6))
        throw std::invalid_argument(
            "multipath must hold shares of power that add up to 1");
    if (!spec.channels.empty())
        throw std::invalid_argument("channels are played as they are, without multipath");
    if (int64_t(spec.multipath.size()) - 1 > spec.ofdm->guard_samples)
        refuse(
            "guard_samples",
            spec.ofdm->guard_samples,
            text("at least ", spec.multipath.size() - 1, ", the delay of the last path"));
}

} // namespace

void network::check_waveform()
{
    if (!(d_spec.block_duration_s >= 1e-9 && d_spec.block_duration_s <= 1e3))
        refuse("block_duration_s", d_spec.block_duration_s, "from 1e-09 to 1000");
    if (d_spec.ofdm) {
        d_spec.ofdm->check();
        d_slot.emplace(*d_spec.ofdm, size());
        check_training(*d_spec.ofdm, pilots());
        if (d_spec.estimate_error_db)
            throw std::invalid_argument("estimate_error_db needs the true channel state, "
                                        "which OFDM does not give");
        if (d_spec.future.update_blocks % frame_blocks())
            refuse("update_blocks",
                   d_spec.future.update_blocks,
                   text("whole slots of ", frame_blocks(), " blocks"));
    }
    if (!d_spec.multipath.empty()) {
        require_ofdm("multipath");
        check_multipath(d_spec);
    }
    d_keeps_los_phase = !d_spec.random_los_phase && d_spec.los_doppler.empty() &&
                        d_spec.multipath.size() < 2;
    for (radio_side side : { radio_side::user, radio_side::ap }) {
        require_room_for(impairments(side));
        for (impairment kind :
             { impairment::frequency, impairment::timing, impairment::phase_noise })
            d_keeps_los_phase &= !impairments(side).has(kind);
    }
}

double network::frame_s() const
{
    return d_slot ? d_slot->samples / d_spec.ofdm->sample_rate_hz()
                  : d_spec.block_duration_s;
}

impairment_table network::impairments(radio_side side) const
{
    return { side,
             side == radio_side::ap ? d_spec.ap_impairments : d_spec.user_impairments };
}

const ofdm_format& network::require_ofdm(const std::string& who) const
{
    if (!d_slot)
        throw std::invalid_argument(
            who +
            " needs an OFDM network: set waveform to ofdm, or use Network.with_ofdm");
    return *d_spec.ofdm;
}

void network::require_whole_frames(uint64_t first_block, uint64_t blocks) const
{
    if (first_block % frame_blocks() || blocks % frame_blocks())
        throw std::invalid_argument(text(blocks,
                                         " blocks from block ",
                                         first_block,
                                         " on: OFDM needs whole slots of ") +
                                    text("blocks_per_slot = ", frame_blocks()));
}

void network::require_room_for(const impairment_table& radios) const
{
    radios.check(this->radios(radios.side));
    if (!radios.has(impairment::timing))
        return;
    const std::string key = radios.key(impairment::timing);
    require_ofdm(key);
    const radio_side other =
        radios.side == radio_side::ap ? radio_side::user : radio_side::ap;
    const double offsets_s =
        radios.most(impairment::timing) + impairments(other).most(impairment::timing);
    const double needed = std::ceil(offsets_s * d_spec.ofdm->sample_rate_hz() - 1e-6) +
                          std::max<size_t>(d_spec.multipath.size(), 1) - 1;
    if (needed > d_spec.ofdm->guard_samples)
        refuse("guard_samples",
               d_spec.ofdm->guard_samples,
               text("at least ",
                    needed,
                    " for ",
                    key,
                    " = ",
                    radios.most(impairment::timing)) +
                   ", with any other delays");
}

} // namespace gr::cellfree::kernel
