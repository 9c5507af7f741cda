// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_link.h"

#include "kernel/math/simd/operations.h"

namespace gr::cellfree::kernel {

namespace {

//! Enough for the users to lock, and then for the APs' estimates to settle.
constexpr size_t locking_slots = 32;
//! Those slots have fading and noise of their own, far from any that a run reaches.
constexpr uint64_t first_locking_frame = uint64_t{ 1 } << 36;

} // namespace

air_link::air_link(const environment& air, uint64_t seed)
    : d_air(air),
      d_size(air.size),
      d_format(air.waveform->require_beacon("the air emulator")),
      d_samples(air.waveform->frame_samples()),
      d_seed(seed),
      d_radios(air),
      d_channel(air, seed),
      d_beacon(d_format, sync_kind::beacon, 1),
      d_beacon_slot(d_samples),
      d_radiated(d_samples * d_size.users),
      d_received(d_samples * d_size.antennas()),
      d_scratch(std::max<size_t>(d_size.antennas_per_ap, 2), 2 * d_samples)
{
}

void air_link::start_before(uint64_t slot)
{
    const waveform_plan& waveform = *d_air.waveform;
    const modem_settings settings;
    d_users.clear();
    for (size_t k = 0; k < d_size.users; ++k) {
        const double ppm = d_radios.user_ppm[k];
        const double restoring_db =
            -20 * std::log10(backoff_scale(d_format, settings.backoff_db));
        d_users.push_back({ { waveform, { ppm }, false },
                            { waveform, { ppm, 0, restoring_db }, true },
                            std::make_unique<user_modem>(d_air, k, settings) });
        // The users hear a guard ahead, which makes up for their radios' filters.
        d_scratch.set_zero();
        d_users.back().receiver.push(d_scratch[0], d_format.guard_samples);
    }

    double latest_s = 0;
    d_aps.clear();
    for (const radio_faults& faults : d_radios.aps) {
        latest_s = std::max(latest_s, faults.start_s);
        d_aps.push_back(
            { std::vector(d_size.antennas_per_ap, free_radio(waveform, faults, false)),
              std::make_unique<ap_front_end>(d_air) });
    }

    const size_t slots = locking_slots + latest_s / waveform.frame_s();
    const size_t rows = d_size.blocks_per_slot * d_size.tau_c;
    std::vector<cfloat> idle(rows * d_size.users), blocks(rows * d_size.antennas());
    d_number = 0;
    for (uint64_t frame = first_locking_frame + slot; d_number < slots; ++frame) {
        simd::complex_normals(
            { d_seed, simd::stream::data, frame }, idle.data(), idle.size());
        transmit(frame, idle.data(), d_received.data());
        receive(d_received.data(), blocks.data());
    }
}

void air_link::radiate(uint64_t block, const cfloat* sent, cfloat* samples)
{
    const uint64_t slot = block / d_size.blocks_per_slot;
    if (d_next_slot != slot)
        start_before(slot);
    d_next_slot = slot + 1;
    transmit(slot, sent, samples);
}

bool air_link::deliver(uint64_t block, const cfloat* sent, cfloat* blocks)
{
    radiate(block, sent, d_received.data());
    return receive(d_received.data(), blocks);
}

void air_link::transmit(uint64_t frame, const cfloat* sent, cfloat* samples)
{
    const size_t users = d_size.users, rows = d_size.blocks_per_slot * d_size.tau_c;
    d_beacon.write(0, ++d_number, d_beacon_slot.data());
    for (size_t k = 0; k < users; ++k) {
        user_side& user = d_users[k];
        cfloat *heard = d_scratch[0], *made = d_scratch[1];
        simd::complex_normals(
            { d_seed, simd::variant(simd::stream::beacon_noise, k), frame },
            heard,
            d_samples);
        for (int64_t t = 0; t < d_format.sync_field_samples(); ++t)
            heard[t] += d_radios.beacon_gain[k] * d_beacon_slot[t];
        user.receiver.push(heard, d_samples);
        const size_t count = user.receiver.pull(heard, d_scratch.cols);
        user.modem->run(heard, made, count, [&](uint32_t, bool, cfloat* own) {
            for (size_t row = 0; row < rows; ++row)
                if (row % d_size.tau_c >= d_size.tau_p)
                    *own++ = sent[row * users + k];
        });
        user.transmitter.push(made, count);
        user.transmitter.pull(made, d_samples);
        for (size_t t = 0; t < d_samples; ++t)
            d_radiated[t * users + k] = made[t];
    }
    d_channel.transmit(frame * d_size.blocks_per_slot, d_radiated.data(), samples);
}

bool air_link::receive(const cfloat* samples, cfloat* blocks)
{
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas(),
                 rows = d_size.blocks_per_slot * d_size.tau_c;
    std::vector<const cfloat*> streams(n);
    std::fill_n(blocks, rows * antennas, 0);
    bool is_found = false;
    for (size_t m = 0; m < d_size.aps; ++m) {
        ap_side& ap = d_aps[m];
        size_t count = 0;
        for (size_t a = 0; a < n; ++a) {
            for (size_t t = 0; t < d_samples; ++t)
                d_scratch[a][t] = samples[t * antennas + m * n + a];
            ap.receivers[a].push(streams[a] = d_scratch[a], d_samples);
            count = ap.receivers[a].pull(d_scratch[a], d_scratch.cols);
        }
        ap.front_end->append(streams.data(), count);
        while (const std::optional<ap_front_end::slot> slot = ap.front_end->next()) {
            if (slot->number != d_number)
                continue;
            is_found = true;
            for (size_t row = 0; row < rows; ++row)
                std::copy_n(
                    &ap.front_end->blocks()[row * n], n, blocks + row * antennas + m * n);
        }
    }
    return is_found;
}

} // namespace gr::cellfree::kernel
