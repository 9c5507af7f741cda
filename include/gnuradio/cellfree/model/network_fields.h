// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Every field of a network, declared once as FIELD(type, name, default, axes, help). An
// array is empty if the network lacks it.

#include <gnuradio/cellfree/model/coding_format.h>
#include <gnuradio/cellfree/model/ofdm_format.h>

#include <optional>

namespace gr::cellfree::kernel {

// clang-format off

//! What the users send besides their data. Receivers may know it.
#define CELLFREE_PILOT_FIELDS(FIELD) \
    FIELD(std::vector<int64_t>, pilot_index, {}, "user", \
          "Each user's pilot, from 0; only with gains.") \
    FIELD(std::vector<double>, power_mw, {}, "user", "The power of the data.") \
    FIELD(std::vector<double>, pilot_power_mw, {}, "user", "The power of the pilots.") \
    FIELD(std::vector<cfloat>, pilots, {}, "tau_p user", \
          "The pilots before the powers are applied. Given only without gains.") \
    FIELD(std::vector<int64_t>, active, {}, "user", \
          "Whether each user sends at all; without it, all do.")

//! The links' large-scale statistics. Receivers may know them.
#define CELLFREE_STATISTICS_FIELDS(FIELD) \
    FIELD(std::vector<double>, gain_db, {}, "ap user", "The gain over noise for 1 mW.") \
    FIELD(std::vector<cdouble>, correlation, {}, "ap user N N", \
          "Between an AP's antennas, with unit diagonal.") \
    FIELD(std::vector<double>, rician_k_db, {}, "ap user", \
          "The power of a line of sight over the scattered power.") \
    FIELD(std::vector<cdouble>, los, {}, "ap user N", \
          "The line of sight at each antenna, of unit modulus; with rician_k_db.") \
    FIELD(bool, random_los_phase, false, "", \
          "Whether each block and link turns its line of sight by a new phase.") \
    FIELD(std::vector<int64_t>, clusters, {}, "ap user", \
          "Which APs serve each user, in place of the textbook's rule.") \
    FIELD(std::vector<int64_t>, link_aps, {}, "ap user", \
          "With links_per_user, the AP of each link, in rising order. All arrays " \
          "[ap, user] are then [link, user].") \
    FIELD(std::vector<double>, other_gain_db, {}, "ap tau_p", \
          "With links_per_user, the summed gain of the links that are left out, for the " \
          "users of each pilot.")

//! What only the emulator knows.
#define CELLFREE_TRUTH_FIELDS(FIELD) \
    FIELD(std::vector<double>, doppler, {}, "user", \
          "The highest Doppler frequency, in cycles per symbol time.") \
    FIELD(std::vector<double>, los_doppler, {}, "ap user", \
          "The Doppler frequency of the line of sight, with its sign.") \
    FIELD(std::vector<cfloat>, channels, {}, "block antenna user", \
          "Over noise for 1 mW; played in a loop, in place of fading. With path_delays, " \
          "a slot takes one of these for each path.") \
    FIELD(std::vector<double>, multipath, {}, "delay", \
          "With OFDM, the share of power at each sample of delay, or on each path.") \
    FIELD(std::vector<double>, path_delays, {}, "delay", \
          "With OFDM, each path's delay in samples, which need not be whole.") \
    FIELD(std::vector<double>, user_impairments, {}, "user impairment", \
          "What is wrong with the users' radios.") \
    FIELD(std::vector<double>, ap_impairments, {}, "ap impairment", \
          "What is wrong with the APs' radios.") \
    FIELD(std::optional<double>, estimate_error_db, {}, "", \
          "For the error model g + c, the variance of c over each link's gain.") \
    FIELD(bool, hidden_gains, false, "", \
          "Whether the links' statistics are kept from the receivers.") \
    FIELD(std::vector<double>, user_oscillator_ppm, {}, "user", \
          "With a beacon, the error of each user's carrier and sample clock.") \
    FIELD(std::vector<double>, ap_oscillator_ppm, {}, "ap", \
          "With a beacon, the error of each AP's carrier and sample clock.") \
    FIELD(std::vector<double>, ap_start_s, {}, "ap", \
          "With a beacon, when each AP takes its first sample.") \
    FIELD(std::vector<double>, ap_gain_db, {}, "ap", \
          "With a beacon, the gain of each AP's radio, for signal and noise alike.") \
    FIELD(std::vector<double>, ap_dc_db, {}, "ap", \
          "With a beacon, the power of each AP's DC offset over that of its noise.") \
    FIELD(std::optional<double>, converter_bits, {}, "", \
          "The bits for each of I and Q in an antenna's converter.") \
    FIELD(std::optional<double>, fronthaul_bits, {}, "", \
          "The bits for each of I and Q on the fronthaul.") \
    FIELD(std::vector<cdouble>, ap_mismatch, {}, "ap N", \
          "The gain of each antenna's transmit chain over that of its receive chain.") \
    FIELD(std::vector<cdouble>, user_mismatch, {}, "user", \
          "The gain of each user's receive chain over that of its transmit chain.") \
    FIELD(std::vector<double>, calibration_snr_db, {}, "ap ap", \
          "If the APs calibrate over the air, the SNR at which each hears another.") \
    FIELD(std::optional<double>, calibration_blocks, {}, "", \
          "The blocks after which they calibrate again; without it, they do so once.")

#define CELLFREE_WAVEFORM_FIELDS(FIELD) \
    FIELD(std::optional<ofdm_format>, ofdm, {}, "", \
          "The OFDM format, unless the link works on symbols.") \
    FIELD(double, block_duration_s, 1e-3, "", \
          "Without OFDM, the time against which impairments in Hz count.") \
    FIELD(bool, has_beacon, false, "", \
          "Whether the OFDM slots are those for radios that share no clock.") \
    FIELD(std::optional<double>, carrier_hz, {}, "", \
          "With a beacon, the frequency to which the radios are tuned.")

#define CELLFREE_MODULATION_FIELDS(FIELD) \
    FIELD(std::vector<std::string>, modulation, { "gaussian" }, "", \
          "One name for all users, or one each. Gaussian does not mix with others.") \
    FIELD(std::optional<coding_format>, coding, {}, "", \
          "The settings of a coded link, whose grants then set each slot's modulation.")

//! How the APs share out their power on the downlink.
#define CELLFREE_PRECODING_FIELDS(FIELD) \
    FIELD(std::vector<double>, ap_power_mw, {}, "ap", \
          "The limit of each AP's power; without it, 200 mW.") \
    FIELD(std::string, ap_power_limit, "average", "", \
          "Whether that limit holds on average or in each block.") \
    FIELD(std::string, ap_power_rule, "textbook", "", \
          "The rule that shares the APs' power among the users.") \
    FIELD(std::optional<double>, ap_power_exponent, {}, "", \
          "How the textbook's rule follows a user's gain; without it, as in that book.") \
    FIELD(std::optional<double>, ap_share_exponent, {}, "", \
          "How it follows a user's largest share at one AP; the same.")

//! No kernel needs these; they are kept for maps.
#define CELLFREE_SITE_FIELDS(FIELD) \
    FIELD(std::vector<double>, ap_xyz_m, {}, "ap xyz", "Where the APs are.") \
    FIELD(std::vector<double>, user_xyz_m, {}, "user xyz", "Where the users are.")

struct pilot_fields { CELLFREE_FIELDS(pilot_fields, CELLFREE_PILOT_FIELDS) };
struct statistics_fields { CELLFREE_FIELDS(statistics_fields, CELLFREE_STATISTICS_FIELDS) };
struct truth_fields { CELLFREE_FIELDS(truth_fields, CELLFREE_TRUTH_FIELDS) };
struct waveform_fields { CELLFREE_FIELDS(waveform_fields, CELLFREE_WAVEFORM_FIELDS) };
struct modulation_fields { CELLFREE_FIELDS(modulation_fields, CELLFREE_MODULATION_FIELDS) };
struct precoding_fields { CELLFREE_FIELDS(precoding_fields, CELLFREE_PRECODING_FIELDS) };
struct site_fields { CELLFREE_FIELDS(site_fields, CELLFREE_SITE_FIELDS) };

// clang-format on

} // namespace gr::cellfree::kernel
