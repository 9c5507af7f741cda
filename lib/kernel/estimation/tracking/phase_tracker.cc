// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/estimation/phase_tracker.h>
#include <gnuradio/cellfree/model/sinr.h>

#include "phase_smoother.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/vectorised.h"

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
constexpr double first_walk = 0.03;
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

phase_tracker::phase_tracker(const symbol_format& format)
    : d_format(format),
      d_size(format.size),
      d_has_tones(format.waveform->has_tones()),
      d_smoother(std::make_unique<phase_smoother>(plan_groups())),
      d_pilot_time(d_size.users),
      d_pilot_energy(d_size.users),
      d_usable(d_format.waveform->frame_blocks()),
      d_readings(d_groups.size()),
      d_few(group_length(*d_format.waveform) * d_usable.size()),
      d_all(d_elements.size()),
      // The last group may be short, and the demapper reads a whole one.
      d_received(d_elements.size() + group_length(*d_format.waveform) * d_usable.size()),
      d_turned(d_received.size()),
      d_mean(d_received.size()),
      d_predicted(d_received.size()),
      d_variance(d_received.size()),
      d_doubt(d_received.size()),
      d_fits(d_usable.size())
{
    if (!d_has_tones)
        d_format.modulation->require_qam("phase tracking");
    for (size_t k = 0; k < d_size.users; ++k) {
        for (size_t t = 0; t < d_size.tau_p; ++t) {
            const double energy = std::norm(format.pilots->scale(k) *
                                            cdouble(format.pilots->matrix()[t][k]));
            d_pilot_energy[k] += energy;
            d_pilot_time[k] += energy * time_of(t);
        }
        d_pilot_time[k] /= std::max(d_pilot_energy[k], 1e-300);
    }
}

phase_tracker::~phase_tracker() = default;

double phase_tracker::time_of(size_t symbol) const
{
    const auto& slot = d_format.waveform->slot;
    return double(slot ? slot->symbols[symbol / group_length(*d_format.waveform)].start
                       : symbol) /
           d_format.waveform->frame_samples();
}

std::vector<double> phase_tracker::plan_groups()
{
    std::vector<double> times;
    const size_t length = group_length(*d_format.waveform);
    for (size_t first = d_size.tau_p, end; first < d_size.tau_c; first = end) {
        end = std::min(round_up(first + 1, length), d_size.tau_c);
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
    for (size_t k = 0; k < users; ++k) {
        const auto sinr_in = [&](size_t block) {
            return d_usable[block] ? sinr[block * users + k] : 0;
        };
        for (size_t i = 0; i < d_elements.size(); ++i) {
            const element& place = d_elements[i];
            d_received[i] = d_usable[place.block] ? symbols[place.row * users + k] : 0;
            d_predicted[i] = error_variance(sinr_in(place.block));
        }
        // The pilots leave a phase error of their own.
        double precision = 1;
        for (size_t block = 0; block < d_usable.size(); ++block)
            precision +=
                2 * d_pilot_energy[k] * std::min(sinr_in(block), most_trusted_sinr);
        const double turn = d_has_tones ? likely_turn_with_tones : likely_turn;
        simd::vectorised(
            [&] { follow_user(k, { 0, 0, 1 / precision, 0, turn * turn }); });
        for (size_t i = 0; i < d_elements.size(); ++i)
            out[d_elements[i].row * users + k] = d_turned[i];
    }
    return std::count(d_usable.begin(), d_usable.end(), 0);
}

// A phase that wanders widely escapes the first pass, which then starts again, prepared
// for that.
void phase_tracker::follow_user(size_t user, const phase_state& first)
{
    lock_on(user, first, first_walk);
    if (const double walk = improve(user, first); walk > first_walk) {
        lock_on(user, first, std::min(restart_margin * walk, walks.back()));
        improve(user, first);
    }
    for (size_t pass = 1; pass < passes; ++pass)
        improve(user, first);
}

// Decides each group with the phase that the earlier ones foretell.
void phase_tracker::lock_on(size_t user, const phase_state& first, double walk)
{
    std::fill(d_fits.begin(), d_fits.end(), block_fit{});
    d_excess = first_excess / (d_format.modulation->has_qam()
                                   ? d_format.modulation->qam(user).points().size()
                                   : points_without_qam);
    const size_t steps = walk > first_walk && !d_has_tones ? wide_steps : 1;
    d_smoother->filter(
        first, d_pilot_time[user], walk, [&](size_t g, const phase_state& expected) {
            phase_state guess = expected;
            phase_reading reading;
            for (size_t step = 0; step < steps; ++step) {
                turn_back(d_groups[g], guess);
                if (!d_has_tones)
                    decide(user, d_few, d_groups[g].first);
                reading = read(d_groups[g], guess.phase, !d_has_tones);
                const double trust = reading.precision * expected.phase_variance;
                guess.phase = (expected.phase + trust * reading.phase) / (1 + trust);
            }
            return reading;
        });
    turn_all_back();
}

// Decides all symbols on the smoothed path, and lets it wander as much as explains them
// best.
double phase_tracker::improve(size_t user, const phase_state& first)
{
    if (d_format.modulation->has_qam())
        decide(user, d_all, 0);
    for (size_t g = 0; g < d_groups.size(); ++g)
        d_readings[g] =
            read(d_groups[g], (*d_smoother)[g].phase, d_format.modulation->has_qam());
    fit_gains_and_noise(user);

    const auto likelihood = [&](double walk) {
        return d_smoother->filter(
            first, d_pilot_time[user], walk, [&](size_t g, const phase_state&) {
                return d_readings[g];
            });
    };
    std::array<double, walks.size()> merit;
    for (size_t i = 0; i < walks.size(); ++i)
        merit[i] = likelihood(walks[i]) - walk_penalty * i;
    const double best =
        walks[std::max_element(merit.begin(), merit.end()) - merit.begin()];
    likelihood(best);
    turn_all_back();
    return best;
}

void phase_tracker::turn_all_back()
{
    d_smoother->smooth();
    for (size_t g = 0; g < d_groups.size(); ++g)
        turn_back(d_groups[g], (*d_smoother)[g]);
}

void phase_tracker::turn_back(const group& part, const phase_state& state)
{
    const cfloat common = std::polar(1.0f, -float(state.phase));
    for (size_t i = part.first; i < part.end; ++i) {
        // A small angle, as a phasor of exactly unit modulus.
        const float half = 0.5f * float(state.rate) * d_elements[i].lag;
        const cfloat rest = cfloat(1 - half * half, -2 * half) * (1 / (1 + half * half));
        d_turned[i] =
            d_received[i] * d_fits[d_elements[i].block].correction * common * rest;
        d_variance[i] = d_predicted[i] + d_excess;
    }
}

void phase_tracker::decide(size_t user, demapper& decider, size_t first)
{
    decider.observe(
        d_format.modulation->qam(user), { &d_turned[first] }, { &d_variance[first] });
    decider.moments({ &d_mean[first] }, &d_doubt[first]);
}

// One Newton step on the likelihood of the data. Unsure decisions say less than known
// symbols would. Two noisy estimates say how much less, and the larger keeps the step
// short. Tones give their angle outright.
phase_reading phase_tracker::read(const group& part, double phase, bool with_data) const
{
    float slope = 0, squares = 0, curvature = 0, if_known = 0, of_tones = 0;
    cfloat tones = 0;
    for (size_t i = part.first; i < part.end; ++i) {
        const float weight = 2 / d_variance[i];
        const cfloat x = d_turned[i];
        if (const cfloat tone = d_elements[i].tone; tone != 0.0f) {
            tones += weight * x * std::conj(tone);
            of_tones += weight * std::norm(tone);
        } else if (with_data) {
            const cfloat match = weight * x * std::conj(d_mean[i]);
            slope += match.imag();
            squares += match.imag() * match.imag();
            curvature += match.real() - 0.5f * std::norm(weight * x) * d_doubt[i];
            if_known += weight * std::norm(d_mean[i]);
        }
    }
    if (of_tones > 0)
        slope += of_tones * std::arg(tones);
    const double precision = std::min(std::max(squares, curvature), if_known) + of_tones;
    const bool valid = precision > 0 && std::isfinite(precision + slope);
    return valid ? phase_reading{ phase + slope / precision, precision }
                 : phase_reading{ phase, 0 };
}

// One step of expectation maximisation, in which the pilots speak for a gain of 1. A
// radio's own distortion passes the combiner like its signal, so the predicted SINR knows
// nothing of it.
void phase_tracker::fit_gains_and_noise(size_t user)
{
    const bool decides = d_format.modulation->has_qam();
    for (block_fit& fit : d_fits) {
        fit.energy = d_pilot_energy[user];
        fit.match = fit.energy * cdouble(fit.correction);
    }
    double excess = 0, weights = 0;
    for (size_t i = 0; i < d_elements.size(); ++i) {
        const bool known = d_elements[i].tone != 0.0f;
        if (!known && !decides)
            continue;
        const cdouble x = d_turned[i], sent = known ? d_elements[i].tone : d_mean[i];
        const double weight = 1 / d_variance[i], doubt = known ? 0 : d_doubt[i];
        block_fit& fit = d_fits[d_elements[i].block];
        fit.match += x * std::conj(sent);
        fit.energy += std::norm(sent) + doubt;
        excess += weight * weight * (std::norm(x - sent) + doubt - d_predicted[i]);
        weights += weight * weight;
    }
    for (block_fit& fit : d_fits) {
        const cdouble correction = cdouble(fit.correction) * fit.energy / fit.match;
        if (std::abs(correction) > 1 / largest_gain &&
            std::abs(correction) < largest_gain)
            fit.correction = cfloat(correction);
    }
    d_excess = std::clamp(excess / weights, 1e-9, 1e20);
}

} // namespace gr::cellfree::kernel
