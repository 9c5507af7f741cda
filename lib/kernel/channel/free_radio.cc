// SPDX-License-Identifier: GPL-3.0-or-later
#include "free_radio.h"

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

namespace {

double within(const char* key, double value, double limit)
{
    if (!(std::abs(value) <= limit))
        refuse(key, value, text("from ", -limit, " to ", limit));
    return value;
}

double value_of(const std::vector<double>& values, size_t radio)
{
    return values.empty() ? 0 : values[radio];
}

} // namespace

free_radio::free_radio(const waveform_plan& waveform,
                       const radio_faults& faults,
                       bool transmits)
    : d_transmits(transmits),
      d_gain(std::pow(10, within("gain_db", faults.gain_db, max_radio_db) / 20)),
      d_dc(faults.dc)
{
    within("dc", std::abs(faults.dc), 1e12);
    const double rate = waveform.require_beacon("an emulated radio").sample_rate_hz();
    const double error =
        1e-6 * within("oscillator_ppm", faults.oscillator_ppm, 2 * max_oscillator_ppm);
    const double start = rate * within("start_s", faults.start_s, 2 * max_start_s);
    d_step = transmits ? 1 + error : 1 / (1 + error);
    d_first = transmits ? -start * d_step : start;
    d_carrier.tune(error * *waveform.carrier_hz / rate * (transmits ? 1 : -d_step));
    d_input.restart_at(0, 2 * interpolation_reach);
}

size_t free_radio::pull(cfloat* out, size_t room)
{
    size_t count = 0;
    for (; count < room && has_output(); ++count, ++d_made) {
        const double time = time_of(d_made), whole = std::floor(time);
        const cfloat value = time > -interpolation_reach
                                 ? interpolate(d_input.at(0, whole), time - whole)
                                 : 0;
        const cfloat gain = d_gain * d_carrier.next();
        out[count] = d_transmits ? gain * (value + d_dc) : gain * value + d_dc;
    }
    d_input.forget_before(std::floor(time_of(d_made)) - interpolation_reach);
    return count;
}

emulated_radios::emulated_radios(const environment& air)
{
    air.waveform->require_beacon("an emulated radio");
    air.statistics->require_gains("an emulated radio");
    const channel_truth& truth = *air.truth;
    const double reference_ppm = value_of(truth.ap_oscillator_ppm, 0);
    const std::vector<double>& starts = truth.ap_start_s;
    const double earliest_s =
        starts.empty() ? 0 : *std::min_element(starts.begin(), starts.end());
    for (size_t m = 0; m < air.size.aps; ++m) {
        const double gain_db = value_of(truth.ap_gain_db, m);
        aps.push_back({ value_of(truth.ap_oscillator_ppm, m) - reference_ppm,
                        value_of(starts, m) - earliest_s,
                        gain_db,
                        truth.ap_dc_db.empty()
                            ? 0
                            : std::pow(10, (truth.ap_dc_db[m] + gain_db) / 20) });
    }
    for (size_t k = 0; k < air.size.users; ++k) {
        user_ppm.push_back(value_of(truth.user_oscillator_ppm, k) - reference_ppm);
        beacon_gain.push_back(
            std::sqrt(air.pilots->power_mw[k] * air.statistics->gain(0, k)));
    }
}

} // namespace gr::cellfree::kernel
