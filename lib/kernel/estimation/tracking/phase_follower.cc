// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_follower.h"

#include "kernel/math/simd/vectorised.h"
#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {

namespace {

// These constants are empirical. They were checked on the preset testbed with frequency
// offsets and phase noise.

constexpr size_t symbols_per_group = 8;
constexpr size_t passes = 3;
//! A fit that is further from 1 than this factor has found nothing.
constexpr double largest_gain = 2;
//! How far a phase may turn in a frame, in radians. Only tones resolve a fast turn.
constexpr double likely_turn = 0.7, likely_turn_with_tones = 10;
//! The random walks that it tries, in square radians per frame: 0, 3, 10, 30 and 90
//! degrees.
constexpr std::array<double, 5> walks{ 0, 0.003, 0.03, 0.3, 2.5 };
//! After a wilder walk, a group may be so far off that it takes this many steps.
constexpr size_t wide_steps = 4;
//! What a wilder walk must add to the log-likelihood, for each step in that list.
constexpr double walk_penalty = 1;
//! The first decisions allow for this much error beyond the predicted one, over the
//! number of points. Gaussian data between tones count as 16-QAM.
constexpr float first_excess = 0.4f;
constexpr size_t points_without_qam = 16;
//! The pilots fix the phase no better than they would at this SINR.
constexpr float most_trusted_sinr = 1e3f;
//! A second start prepares for this many times the walk that the first has found.
constexpr double restart_margin = 8;

size_t group_length(const waveform_plan& waveform)
{
    return waveform.slot ? waveform.ofdm->subcarriers_per_block : symbols_per_group;
}

} // namespace

phase_follower::phase_follower(const symbol_format& format)
    : d_format(format),
      d_size(format.size),
      d_has_tones(format.waveform->has_tones()),
      d_smoother(plan_groups()),
      d_pilot_times(d_size.users),
      d_pilot_energies(d_size.users),
      d_readings(d_groups.size()),
      d_fits(format.waveform->frame_blocks()),
      d_received(d_elements.size()),
      d_turned(d_elements.size()),
      d_decided(d_elements.size())
{
    for (size_t k = 0; k < d_size.users; ++k) {
        for (size_t t = 0; t < d_size.tau_p; ++t) {
            const double energy = std::norm(format.pilots->scale(k) *
                                            cdouble(format.pilots->matrix()[t][k]));
            d_pilot_energies[k] += energy;
            d_pilot_times[k] += energy * time_of(t);
        }
        d_pilot_times[k] /= std::max(d_pilot_energies[k], 1e-300);
    }
}

double phase_follower::time_of(size_t symbol) const
{
    const auto& slot = d_format.waveform->slot;
    return double(slot ? slot->symbols[symbol / group_length(*d_format.waveform)].start
                       : symbol) /
           d_format.waveform->frame_samples();
}

std::vector<double> phase_follower::plan_groups()
{
    std::vector<double> times;
    const size_t length = group_length(*d_format.waveform);
    for (size_t first = d_size.tau_p, end; first < d_size.uplink_symbols(); first = end) {
        end = std::min(round_up(first + 1, length), d_size.uplink_symbols());
        times.push_back(0.5 * (time_of(first) + time_of(end - 1)));
        const size_t before = d_elements.size();
        for (size_t block = 0; block < d_format.waveform->frame_blocks(); ++block)
            for (size_t t = first; t < end; ++t)
                d_elements.push_back(
                    { uint32_t(block),
                      uint32_t(block * d_size.data_symbols() + t - d_size.tau_p),
                      float(time_of(t) - times.back()),
                      d_format.waveform->tone(block) });
        d_groups.push_back({ before, d_elements.size() });
    }
    return times;
}

void phase_follower::load(view<const size_t> users,
                          const cfloat* symbols,
                          const float* sinr,
                          const uint8_t* usable)
{
    d_users = users;
    d_qam =
        d_format.modulation->has_qam() ? &d_format.modulation->qam(users[0][0]) : nullptr;
    const double turn = d_has_tones ? likely_turn_with_tones : likely_turn;
    size_t user_of[user_lanes];
    for (size_t k = 0; k < user_lanes; ++k) {
        const size_t user = user_of[k] = users[0][std::min(k, users.cols - 1)];
        d_pilot_time[k] = d_pilot_times[user];
        d_pilot_energy[k] = d_pilot_energies[user];
        // The pilots leave a phase error of their own.
        double precision = 1;
        for (size_t block = 0; block < d_fits.size(); ++block) {
            const float own = usable[block] ? sinr[block * d_size.users + user] : 0;
            d_fits[block].predicted[k] = error_variance(own);
            precision += 2 * d_pilot_energy[k] * std::min(own, most_trusted_sinr);
        }
        d_first.phase_variance[k] = 1 / precision;
        d_first.rate_variance[k] = turn * turn;
    }
    for (size_t i = 0; i < d_elements.size(); ++i) {
        const cfloat* row = symbols + d_elements[i].row * d_size.users;
        for (size_t k = 0; k < user_lanes; ++k)
            d_received[i].set(k, row[user_of[k]]);
        if (!usable[d_elements[i].block])
            d_received[i] = {};
    }
}

void phase_follower::store(size_t lane, cfloat* out) const
{
    out += d_users[0][lane];
    for (size_t i = 0; i < d_elements.size(); ++i)
        out[d_elements[i].row * d_size.users] = { d_turned.re[i][lane],
                                                  d_turned.im[i][lane] };
}

// A phase that wanders widely escapes the first pass, and needs a second start.
by_user<double> phase_follower::follow(const by_user<double>& walk)
{
    by_user<double> again;
    simd::vectorised([&] { lock_on(walk); });
    for (size_t pass = 0; pass < passes; ++pass) {
        by_user<double> found;
        simd::vectorised([&] { found = improve(); });
        for (size_t k = 0; pass == 0 && k < user_lanes; ++k)
            again[k] = found[k] > first_walk && walk[k] == first_walk
                           ? std::min(restart_margin * found[k], walks.back())
                           : 0;
    }
    return again;
}

// Decides each group with the phase that the earlier ones foretell.
void phase_follower::lock_on(const by_user<double>& walk)
{
    for (block_fit& fit : d_fits)
        fit.correction = { by_user<float>::all(1), {} };
    set_excess(by_user<float>::all(
        first_excess / (d_qam ? d_qam->points().size() : points_without_qam)));
    const size_t steps = walk[0] > first_walk && !d_has_tones ? wide_steps : 1;
    const auto next_reading = [&](size_t g, const phase_states& expected) -> auto& {
        by_user<double> guess = expected.phase;
        const phase_readings& reading = d_readings[g];
        for (size_t step = 0; step < steps; ++step) {
            turn_back(d_groups[g], guess, expected.rate);
            if (!d_has_tones)
                decide(d_groups[g]);
            read(g, guess, !d_has_tones);
            for_lanes([&](size_t k) {
                const double trust = reading.precision[k] * expected.phase_variance[k];
                guess[k] = (expected.phase[k] + trust * reading.phase[k]) / (1 + trust);
            });
        }
        return reading;
    };
    d_smoother.filter(d_first, d_pilot_time, walk, next_reading);
    turn_all_back();
}

// Decides all symbols on the smoothed path, and lets it wander as much as explains them
// best.
by_user<double> phase_follower::improve()
{
    for (size_t g = 0; g < d_groups.size(); ++g) {
        if (d_qam)
            decide(d_groups[g]);
        read(g, d_smoother[g].phase, d_qam);
    }
    fit_gains_and_noise();

    // The last filter runs with each user's best walk.
    by_user<double> best{}, most = best.all(-INFINITY);
    for (size_t i = 0; i <= walks.size(); ++i) {
        const by_user<double> walk = i < walks.size() ? best.all(walks[i]) : best;
        const by_user<double> likelihood = d_smoother.filter(
            d_first, d_pilot_time, walk, [&](size_t g, const phase_states&) -> auto& {
                return d_readings[g];
            });
        for_lanes([&](size_t k) {
            const double merit = likelihood[k] - walk_penalty * i;
            best[k] = merit > most[k] ? walk[k] : best[k];
            most[k] = merit > most[k] ? merit : most[k];
        });
    }
    turn_all_back();
    return best;
}

void phase_follower::turn_all_back()
{
    d_smoother.smooth();
    for (size_t g = 0; g < d_groups.size(); ++g)
        turn_back(d_groups[g], d_smoother[g].phase, d_smoother[g].rate);
}

void phase_follower::turn_back(const group& part,
                               const by_user<double>& phase,
                               const by_user<double>& rate)
{
    by_user<float> turns, half_rate;
    by_user<cfloat> phasors{};
    complex_by_user common;
    for_lanes([&](size_t k) {
        const double whole = phase[k] * (-0.5 / M_PI);
        turns[k] = whole - std::nearbyint(whole);
        half_rate[k] = 0.5 * rate[k];
    });
    simd::add_phasors(turns.at, phasors.at, user_lanes);
    for_lanes([&](size_t k) { common.set(k, { phasors[k].real(), phasors[k].imag() }); });

    for (size_t i = part.first; i < part.end; ++i) {
        const block_fit& fit = d_fits[d_elements[i].block];
        const complex_by_user& received = d_received[i];
        const planes turned = d_turned.from(i);
        for_lanes([&, lag = d_elements[i].lag](size_t k) {
            // A small angle, as a phasor of exactly unit modulus.
            const float half = half_rate[k] * lag;
            const cfloat rest =
                cfloat(1 - half * half, -2 * half) * (1 / (1 + half * half));
            const cfloat x = received[k] * fit.correction[k] * common[k] * rest;
            turned.re[k] = x.real();
            turned.im[k] = x.imag();
            turned.variance[k] = fit.variance[k];
        });
    }
}

void phase_follower::decide(const group& part)
{
    decide_softly(*d_qam,
                  d_turned.from(part.first),
                  d_decided.from(part.first),
                  (part.end - part.first) * user_lanes);
}

// One Newton step on the likelihood of the data. Unsure decisions say less than known
// symbols would. Two noisy estimates say how much less, and the larger keeps the step
// short. Tones give their angle outright.
void phase_follower::read(size_t index, const by_user<double>& phase, bool with_data)
{
    by_user<float> slope{}, squares{}, curvature{}, if_known{}, of_tones{};
    complex_by_user tones{};
    for (size_t i = d_groups[index].first; i < d_groups[index].end; ++i) {
        const by_user<float>& precision = d_fits[d_elements[i].block].precision;
        const planes turned = d_turned.from(i), decided = d_decided.from(i);
        if (const cfloat tone = d_elements[i].tone; tone != 0.0f)
            for_lanes([&](size_t k) {
                const float weight = 2 * precision[k];
                tones.set(k, tones[k] + weight * turned[k] * std::conj(tone));
                of_tones[k] += weight * std::norm(tone);
            });
        else if (with_data)
            for_lanes([&](size_t k) {
                const float weight = 2 * precision[k];
                const cfloat x = weight * turned[k], match = x * std::conj(decided[k]);
                slope[k] += match.imag();
                squares[k] += match.imag() * match.imag();
                curvature[k] += match.real() - 0.5f * std::norm(x) * decided.variance[k];
                if_known[k] += weight * std::norm(decided[k]);
            });
    }
    for (size_t k = 0; d_has_tones && k < d_users.cols; ++k)
        slope[k] += of_tones[k] * std::arg(tones[k]);
    phase_readings& reading = d_readings[index];
    for_lanes([&](size_t k) {
        const float by_squares = squares[k], by_curvature = curvature[k],
                    most = if_known[k];
        const float precision =
            std::min(std::max(by_squares, by_curvature), most) + of_tones[k];
        const bool valid = (precision > 0) & (precision + std::abs(slope[k]) < INFINITY);
        const double step = slope[k] / double(precision);
        reading.phase[k] = phase[k] + (valid ? step : 0);
        reading.precision[k] = valid ? precision : 0;
    });
}

// One step of expectation maximisation, in which the pilots speak for a gain of 1. A
// radio's own distortion passes the combiner like its signal, so the predicted SINR knows
// nothing of it.
void phase_follower::fit_gains_and_noise()
{
    for (block_fit& fit : d_fits) {
        fit.match = {};
        fit.energy = fit.error = {};
        fit.count = 0;
    }
    for (size_t i = 0; i < d_elements.size(); ++i) {
        const cfloat tone = d_elements[i].tone;
        if (tone == 0.0f && !d_qam)
            continue;
        block_fit& fit = d_fits[d_elements[i].block];
        const planes x = d_turned.from(i), sent = d_decided.from(i);
        if (tone != 0.0f)
            for_lanes([&](size_t k) { sent.set(k, tone, 0); });
        ++fit.count;
        for_lanes([&](size_t k) {
            fit.match.set(k, fit.match[k] + x[k] * std::conj(sent[k]));
            fit.energy[k] += std::norm(sent[k]) + sent.variance[k];
            fit.error[k] += std::norm(x[k] - sent[k]) + sent.variance[k];
        });
    }

    by_user<double> sum{}, weights{};
    for (block_fit& fit : d_fits)
        for_lanes([&](size_t k) {
            const double weight = double(fit.precision[k]) * fit.precision[k];
            sum[k] += weight * (fit.error[k] - double(fit.count) * fit.predicted[k]);
            weights[k] += weight * fit.count;

            const cdouble before(fit.correction[k]);
            const cdouble after = before * (d_pilot_energy[k] + fit.energy[k]) /
                                  (d_pilot_energy[k] * before + cdouble(fit.match[k]));
            const bool found = (std::norm(after) > 1 / (largest_gain * largest_gain)) &
                               (std::norm(after) < largest_gain * largest_gain);
            fit.correction.re[k] = found ? after.real() : before.real();
            fit.correction.im[k] = found ? after.imag() : before.imag();
        });
    by_user<float> excess;
    for (size_t k = 0; k < user_lanes; ++k)
        excess[k] = std::clamp(sum[k] / weights[k], 1e-9, 1e20);
    set_excess(excess);
}

//! The error variance beyond the predicted one.
void phase_follower::set_excess(const by_user<float>& excess)
{
    for (block_fit& fit : d_fits)
        for_lanes([&](size_t k) {
            fit.variance[k] = fit.predicted[k] + excess[k];
            fit.precision[k] = 1 / fit.variance[k];
        });
}

} // namespace gr::cellfree::kernel
