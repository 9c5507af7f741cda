// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/ofdm_format.h>

#include "kernel/math/checks.h"

#include <cmath>
#include <set>

namespace gr::cellfree::kernel {

namespace {

//! A slot is handed from block to block in one piece, whose length GNU Radio keeps in an
//! int.
constexpr size_t max_slot_samples = 1 << 26;
//! The slots that the time-domain stages and their buffers hold together.
constexpr double slots_in_memory = 12;

void check_for_beacon(const ofdm_format& format, const dimensions& size)
{
    // The slot's number must fit twice, and an interpolator's taps into each guard.
    constexpr int64_t least_subcarriers = 32, least_guard = 24, least_comb = 4;
    const int64_t n = format.fft_size, used = format.bins.size();
    const std::string with = " with a beacon";
    if (format.subcarriers_per_block != 1)
        refuse("subcarriers_per_block", format.subcarriers_per_block, "1" + with);
    if (!format.training_prefixes.empty() || format.has_tones())
        throw std::invalid_argument("a format with a beacon has no training or tones");
    if (used < least_subcarriers)
        refuse("blocks_per_slot", used, text("at least ", least_subcarriers, with));
    if (int64_t(size.users) * least_comb > used)
        refuse(
            "users",
            size.users,
            text("at most ", used / least_comb, with, " and blocks_per_slot = ", used));
    if (n % 4)
        refuse("fft_size", n, "a multiple of 4" + with);
    if (format.prefix_samples < n / 8)
        refuse("prefix_samples", format.prefix_samples, text("at least ", n / 8, with));
    if (format.guard_samples < least_guard)
        refuse(
            "guard_samples", format.guard_samples, text("at least ", least_guard, with));
}

} // namespace

bool ofdm_format::has_tones() const
{
    return std::any_of(tones.begin(), tones.end(), [](cfloat v) { return v != 0.0f; });
}

void ofdm_format::check() const
{
    checked_count("fft_size", fft_size, 8, max_fft_size);
    const std::string fft = text("fft_size = ", fft_size);
    // A longer prefix would match the sync symbol nearly as well as that does itself.
    checked_count("prefix_samples", prefix_samples, 0, fft_size / 2, "half of " + fft);
    checked_count("guard_samples", guard_samples, 0, 16 * fft_size, "16 symbols");
    if (!(subcarrier_spacing_hz >= 1e-3 && subcarrier_spacing_hz <= 1e12))
        refuse("subcarrier_spacing_hz", subcarrier_spacing_hz, "from 0.001 to 1e12");
    std::set<int64_t> used;
    for (int64_t bin : bins)
        if (!used.insert(checked_count("a bin", bin, 0, fft_size - 1, fft)).second)
            throw std::invalid_argument(text("bins has ", bin, " twice"));
    if (bins.size() < 2)
        throw std::invalid_argument(
            "blocks_per_slot times subcarriers_per_block must be 2 or more");
    if (subcarriers_per_block < 1 || bins.size() % subcarriers_per_block)
        refuse("subcarriers_per_block",
               subcarriers_per_block,
               text("a divisor of the ", bins.size(), " bins"));
    if (sync.size() != bins.size() ||
        !std::all_of(sync.begin(), sync.end(), [](cfloat v) {
            return std::abs(std::norm(v) - 1) < 1e-4;
        }))
        throw std::invalid_argument("sync must hold one value of unit modulus per bin");
    for (int64_t prefix : training_prefixes)
        if (prefix != 0)
            checked_count(
                "a training prefix", prefix, prefix_samples, fft_size / 2, "or 0");
    if (!training_prefixes.empty() && subcarriers_per_block != 1)
        refuse(
            "subcarriers_per_block", subcarriers_per_block, "1 with training_prefixes");
    if ((!tones.empty() && tones.size() != blocks()) ||
        !std::all_of(
            tones.begin(), tones.end(), [](cfloat v) { return std::abs(v) < 1e3; }))
        throw std::invalid_argument(text(
            "tones must hold one value below 1000 for each of ", blocks(), " blocks"));
}

bool ofdm_format::operator==(const ofdm_format& other) const
{
    return equal_fields(*this, other);
}

slot_layout::slot_layout(const ofdm_format& format,
                         const dimensions& size,
                         bool has_beacon)
    : samples(format.guard_samples)
{
    const auto& training = format.training_prefixes;
    if (size.blocks_per_slot != format.blocks())
        refuse("blocks_per_slot",
               size.blocks_per_slot,
               text(format.blocks(), " for these bins"));
    if (size.tau_c % format.subcarriers_per_block)
        refuse("subcarriers_per_block",
               format.subcarriers_per_block,
               text("a divisor of tau_c = ", size.tau_c));
    if (!training.empty() && training.size() != size.tau_p)
        refuse("tau_p", size.tau_p, text(training.size(), ", one per training prefix"));

    const auto append = [&](std::vector<symbol>& list, size_t prefix) {
        list.push_back({ prefix, samples + prefix });
        samples += prefix + format.fft_size;
    };
    if (has_beacon) {
        check_for_beacon(format, size);
        beacon = samples;
        uplink = beacon + format.sync_field_samples() + format.guard_samples;
        samples = uplink + format.sync_field_samples();
    }
    if (training.empty())
        append(has_beacon ? combs : sync, format.prefix_samples);
    for (int64_t prefix : training) {
        append(sync, prefix);
        symbols.push_back(sync.back());
    }
    while (symbols.size() < size.tau_c / format.subcarriers_per_block)
        append(symbols, format.prefix_samples);
    if (has_beacon)
        append(combs, format.prefix_samples);
    samples += format.guard_samples;

    if (samples > max_slot_samples)
        throw std::invalid_argument(text("tau_c and fft_size make a slot of ",
                                         samples,
                                         " samples: must be at most ",
                                         max_slot_samples));
    require_memory(
        slots_in_memory * sizeof(cfloat) * samples * (size.antennas() + size.users),
        text("OFDM with ", size.describe(), " and slots of ", samples, " samples"));
}

} // namespace gr::cellfree::kernel
