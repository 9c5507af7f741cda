// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beacon_follower.h"
#include "kernel/math/interpolation.h"
#include <gnuradio/cellfree/waveform/ofdm.h>

namespace gr::cellfree::kernel {

//! Once locked, a user sends idle slots for this long, so that the APs can lock too.
constexpr double idle_s = 0.05;

//! The factor from unit energy per subcarrier to an RMS that is `backoff_db` below 1.
CELLFREE_API float backoff_scale(const ofdm_format& format, double backoff_db);
//! Scales a sample, and limits its magnitude to 1.
CELLFREE_API cfloat backed_off(cfloat sample, float scale);

struct modem_settings {
    bool follows_beacon = true;
    //! Output n goes on the air when input n + latency is heard. None has it measured.
    std::optional<int64_t> latency_samples = 0;
    double backoff_db = 12;
};

struct modem_status {
    bool is_sending = false, hears_beacon = false;
    uint64_t slots = 0, locks = 0;
    std::optional<int64_t> latency_samples;
    bool has_no_echo = false; //!< It has given up measuring its latency
    std::optional<double> snr_db, offset_hz, clock_ppm; //!< Of the beacon
    std::optional<double> out_of_range_hz; //!< Of a beacon that is too far off
};

/*!
 * One user's slots as time samples, on the beacon's clock and carrier. The result does
 * not depend on how the stream is cut.
 */
class CELLFREE_API user_modem
{
public:
    //! Fills [block, tau_c - tau_p] with a slot's data.
    using supplier = std::function<void(uint32_t number, bool is_idle, cfloat* data)>;

    user_modem(const signal_format& signal, size_t user, const modem_settings& settings);

    //! Puts out one sample for each that is `heard`, which is null without a beacon.
    void run(const cfloat* heard, cfloat* out, size_t count, const supplier& supply);
    //! How many it has put out.
    int64_t now() const { return d_now; }
    //! The first sample of its newest burst, and the one behind the last.
    std::pair<int64_t, int64_t> burst() const;
    modem_status status() const;

private:
    void plan(const supplier& supply);
    void measure_latency();
    void make_burst(uint32_t number);
    void play(double first, double rate, size_t samples);
    void put_out(cfloat* out, size_t count);

    const signal_format d_signal;
    const ofdm_format& d_format;
    const slot_layout& d_layout;
    const size_t d_user, d_users;
    const modem_settings d_settings;
    const float d_scale;
    sync_field d_field;
    ofdm_modulator d_modulator;
    std::optional<beacon_follower> d_follower;
    std::vector<cfloat> d_data, d_sent, d_slot, d_comb;

    int64_t d_now = 0;
    std::optional<int64_t> d_latency;
    uint64_t d_lock = 0, d_locks = 0, d_slots = 0, d_slots_in_lock = 0;
    // What is being played: the uplink's part of d_slot, from this output sample on.
    double d_first = 0, d_rate = 1, d_end = 0;
    oscillator d_carrier;

    std::optional<sync_field> d_probe;
    std::optional<sync_finder> d_echoes;
    size_t d_probes = 0;
    int64_t d_next_probe = 0;
};

} // namespace gr::cellfree::kernel
