// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/network_parts.h>

#include "kernel/math/simd/operations.h"
#include "kernel/math/decompositions.h"
#include "kernel/math/dft_columns.h"
#include "quantisation.h"
#include "refusals.h"

#include <cmath>
#include <numeric>

namespace gr::cellfree::kernel {

namespace {

template <class T, class Test>
void require_each(const std::string& key,
                  const std::vector<T>& values,
                  Test allowed,
                  const std::string& wanted)
{
    for (const T& value : values)
        if (!allowed(value))
            refuse(key, value, wanted);
}

void require_usable(const std::string& key, const std::vector<cfloat>& values)
{
    if (!simd::usable(values.data(), values.size()))
        throw std::invalid_argument(key + " must be finite, below 1e15 and not all zero");
}

void require_truth_values(const std::string& key, const std::vector<int64_t>& values)
{
    require_each(
        key, values, [](int64_t v) { return v == 0 || v == 1; }, "True or False");
}

void check_bits(const char* key, const std::optional<double>& bits)
{
    if (bits && !(*bits >= 1 && *bits <= max_bits && *bits == std::floor(*bits)))
        refuse(key, *bits, whole_range(1, max_bits, ""));
}

void check_powers(const std::string& key,
                  const std::vector<double>& powers,
                  size_t count,
                  const char* owner = "user")
{
    require_length(key, powers.size(), count);
    for (size_t k = 0; k < count; ++k)
        if (!(powers[k] >= min_power_mw && powers[k] <= max_power_mw))
            refuse(key,
                   text(powers[k], " for ", owner, " ", k),
                   text("from ", min_power_mw, " to ", max_power_mw));
}

void check_correlation(const std::vector<cdouble>& correlation, const dimensions& size)
{
    const size_t n = size.antennas_per_ap, users = size.users;
    small_matrix r(n);
    for (size_t link = 0; link * n * n < correlation.size(); ++link) {
        r.load(dense(&correlation[link * n * n], n, n), 0);
        bool valid = is_covariance(r);
        for (size_t i = 0; i < n; ++i)
            for (size_t j = 0; j <= i; ++j)
                valid &= std::norm(r(i, j) - (i == j ? 1 : std::conj(r(j, i)))) < 1e-10;
        if (!valid)
            throw std::invalid_argument(
                text("correlation[", link / users, ", ", link % users, "] must be ") +
                "Hermitian and positive semidefinite, with unit diagonal");
    }
}

} // namespace

pilot_plan::pilot_plan(const dimensions& sizes, pilot_fields given)
    : network_part(sizes, std::move(given))
{
    check_powers("power_mw", power_mw, size.users);
    check_powers("pilot_power_mw", pilot_power_mw, size.users);
    for (size_t k = 0; k < pilot_index.size(); ++k)
        checked_count(text("pilot_index[", k, "]"),
                      pilot_index[k],
                      0,
                      size.tau_p - 1,
                      text("tau_p = ", size.tau_p));
    if (!pilots.empty())
        require_usable("pilots", pilots);
    require_truth_values("active", active);
    d_dft_columns = dft_columns(pilot_index, size.tau_p);
}

view<const cfloat> pilot_plan::matrix() const
{
    return dense(
        (pilots.empty() ? d_dft_columns : pilots).data(), size.tau_p, size.users);
}

double pilot_plan::scale(size_t user) const
{
    return std::sqrt(pilot_power_mw[user] / power_mw[user]);
}

link_statistics::link_statistics(const dimensions& sizes, statistics_fields given)
    : network_part(sizes, std::move(given)),
      table(std::make_shared<const link_table>(size, link_aps))
{
    require_length("other_gain_db",
                   other_gain_db.size(),
                   size.links_per_user ? size.aps * size.tau_p : 0);
    check_correlation(correlation, size);
    require_truth_values("clusters", clusters);
    require_each(
        "rician_k_db", rician_k_db, [](double k) { return k <= 100; }, "at most 100");
    require_length("los", los.size(), rician_k_db.size() * size.antennas_per_ap);
    require_each(
        "los",
        los,
        [](cdouble a) { return std::abs(std::norm(a) - 1) < 1e-5; },
        "of unit modulus");
}

void link_statistics::require_gains(const std::string& who) const
{
    if (!has_gains())
        refuse_without_gains(who);
}

double link_statistics::gain(size_t link, size_t user) const
{
    return std::exp(gain_db[link * size.users + user] * (M_LN10 / 10));
}

channel_truth::channel_truth(const dimensions& sizes, truth_fields given)
    : network_part(sizes, std::move(given))
{
    if (estimate_error_db && !(*estimate_error_db <= max_error_db))
        refuse("estimate_error_db", *estimate_error_db, text("at most ", max_error_db));

    const double fastest = max_doppler_cycles / size.tau_c;
    const std::string limit =
        text(fastest, " cycles per symbol, which is ", max_doppler_cycles, " per block");
    require_each(
        "doppler",
        doppler,
        [=](double f) { return f >= 0 && f <= fastest; },
        "from 0 to " + limit);
    require_each(
        "los_doppler",
        los_doppler,
        [=](double f) { return std::abs(f) <= fastest; },
        "within " + limit);

    const auto require_within = [](const char* key, const auto& values, double limit) {
        require_each(
            key,
            values,
            [=](double value) { return std::abs(value) <= limit; },
            text("from ", -limit, " to ", limit));
    };
    require_within("user_oscillator_ppm", user_oscillator_ppm, max_oscillator_ppm);
    require_within("ap_oscillator_ppm", ap_oscillator_ppm, max_oscillator_ppm);
    require_within("ap_start_s", ap_start_s, max_start_s);
    require_within("ap_gain_db", ap_gain_db, max_radio_db);
    require_within("ap_dc_db", ap_dc_db, max_radio_db);

    require_within("path_delays", path_delays, 1e9);
    check_bits("converter_bits", converter_bits);
    check_bits("fronthaul_bits", fronthaul_bits);

    const auto is_in_range = [](cdouble ratio) {
        return std::abs(10 * std::log10(std::norm(ratio))) <= max_mismatch_db + 1e-6;
    };
    const std::string range = text("within ", max_mismatch_db, " dB of 1");
    require_each("ap_mismatch", ap_mismatch, is_in_range, range);
    require_each("user_mismatch", user_mismatch, is_in_range, range);
    require_each(
        "calibration_snr_db",
        calibration_snr_db,
        [](double snr_db) { return snr_db <= max_radio_db; },
        text("at most ", max_radio_db));
    if (const auto& period = calibration_blocks;
        period && !(*period >= 1 && *period <= 1e12 && *period == std::floor(*period)))
        refuse("calibration_blocks", *period, whole_range(1, 1e12, ""));

    if (!channels.empty())
        require_usable("channels", channels);
    if (!path_delays.empty() && channels.empty())
        require_length("multipath", multipath.size(), path_delays.size());
    else if (!path_delays.empty() &&
             channels.size() % (path_delays.size() * size.antennas() * size.users))
        throw std::invalid_argument("channels must hold all path_delays for each slot");
    if (multipath.empty())
        return;
    if (!std::all_of(multipath.begin(),
                     multipath.end(),
                     [](double share) { return share >= 0; }) ||
        !(std::abs(std::accumulate(multipath.begin(), multipath.end(), 0.0) - 1) < 1e-6))
        throw std::invalid_argument(
            "multipath must hold shares of power that add up to 1");
    if (!channels.empty())
        throw std::invalid_argument("channels are played as they are, without multipath");
}

bool channel_truth::turns_phases() const
{
    for (radio_side side : { radio_side::user, radio_side::ap })
        for (impairment kind :
             { impairment::frequency, impairment::timing, impairment::phase_noise })
            if (impairments(side).has(kind))
                return true;
    return !los_doppler.empty() || multipath.size() > 1;
}

int64_t channel_truth::longest_delay() const
{
    double longest = path_delays.empty() ? std::max<size_t>(multipath.size(), 1) - 1 : 0;
    for (double delay : path_delays)
        longest = std::max(longest, std::abs(delay));
    return std::ceil(longest);
}

bool channel_truth::has_free_radios() const
{
    return !(user_oscillator_ppm.empty() && ap_oscillator_ppm.empty() &&
             ap_start_s.empty() && ap_gain_db.empty() && ap_dc_db.empty());
}

waveform_plan::waveform_plan(const dimensions& sizes, waveform_fields given)
    : network_part(sizes, std::move(given))
{
    if (!(block_duration_s >= 1e-9 && block_duration_s <= 1e3))
        refuse("block_duration_s", block_duration_s, "from 1e-09 to 1000");
    if (ofdm) {
        ofdm->check();
        slot.emplace(*ofdm, size, has_beacon);
    }
    if (has_beacon)
        require_ofdm("a beacon");
    if (has_beacon && !(carrier_hz >= 1e3 && carrier_hz <= 1e13))
        refuse("carrier_hz", carrier_hz.value_or(0), "from 1000 to 1e13");
}

double waveform_plan::frame_s() const
{
    return slot ? slot->samples / ofdm->sample_rate_hz() : block_duration_s;
}

const ofdm_format& waveform_plan::require_ofdm(const std::string& who) const
{
    if (!ofdm)
        throw std::invalid_argument(
            who +
            " needs an OFDM network: set waveform to ofdm, or use Network.with_ofdm");
    return *ofdm;
}

const ofdm_format& waveform_plan::require_beacon(const std::string& who) const
{
    if (!has_beacon)
        throw std::invalid_argument(
            who + " needs a network with a beacon: take the preset sdr, or use "
                  "Network.with_beacon");
    return *ofdm;
}

const ofdm_format& waveform_plan::require_no_beacon(const std::string& who) const
{
    if (has_beacon)
        throw std::invalid_argument(
            who + " is not for a network with a beacon: use user_transmitter and "
                  "cpu_receiver, or emulate them with air_emulator");
    return require_ofdm(who);
}

void waveform_plan::require_whole_frames(uint64_t first_block, uint64_t blocks) const
{
    if (first_block % frame_blocks() || blocks % frame_blocks())
        throw std::invalid_argument(text(blocks,
                                         " blocks from block ",
                                         first_block,
                                         " on: OFDM needs whole slots of ") +
                                    text("blocks_per_slot = ", frame_blocks()));
}

void waveform_plan::require_room_for(const impairment_table& radios,
                                     const channel_truth& truth) const
{
    const bool at_aps = radios.side == radio_side::ap;
    radios.check(at_aps ? size.aps : size.users);
    if (!radios.has(impairment::timing))
        return;
    const std::string key = radios.key(impairment::timing);
    require_ofdm(key);
    const double own_s = radios.most(impairment::timing);
    const double other_s = truth.impairments(at_aps ? radio_side::user : radio_side::ap)
                               .most(impairment::timing);
    const double needed = std::ceil((own_s + other_s) * ofdm->sample_rate_hz() - 1e-6) +
                          truth.longest_delay();
    if (needed > ofdm->guard_samples)
        refuse("guard_samples",
               ofdm->guard_samples,
               text("at least ", needed, " for ", key, " = ", own_s) +
                   ", with any other delays");
}

std::vector<constellation> make_constellations(const std::vector<std::string>& modulation)
{
    const size_t gaussian = std::count(modulation.begin(), modulation.end(), "gaussian");
    if (gaussian == modulation.size())
        return {};
    if (gaussian > 0)
        throw std::invalid_argument(
            "modulation must be gaussian for all users or for none");
    return { modulation.begin(), modulation.end() };
}

modulation_plan::modulation_plan(const dimensions& sizes, modulation_fields given)
    : network_part(sizes, std::move(given)), d_qam(make_constellations(modulation))
{
    if (modulation.size() != 1)
        require_length("modulation", modulation.size(), size.users);
    if (coding) {
        coding->check(size);
        d_qam.clear(); // Each slot's grant sets them, so nothing may go by these.
    }
}

void modulation_plan::require_qam(const std::string& who) const
{
    if (coding)
        throw std::invalid_argument(
            "a coded network has no constellation for " + who +
            ", since each slot's grant sets it: use CodedReceiver or coded_receiver");
    if (!has_qam())
        refuse("modulation", "'gaussian'", "a constellation, such as qpsk, for " + who);
}

precoding_plan::precoding_plan(const dimensions& sizes, precoding_fields given)
    : network_part(sizes, std::move(given))
{
    if (!ap_power_mw.empty())
        check_powers("ap_power_mw", ap_power_mw, size.aps, "AP");
}

site_plan::site_plan(const dimensions& sizes, site_fields given)
    : network_part(sizes, std::move(given))
{
    const auto finite = [](double coordinate) { return std::isfinite(coordinate); };
    require_each("ap_xyz_m", ap_xyz_m, finite, "finite");
    require_each("user_xyz_m", user_xyz_m, finite, "finite");
}

} // namespace gr::cellfree::kernel
