// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_tally.h"

#include "kernel/math/checks.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! From 2 down to 2e-7, in steps that lose at most 0.03 bit.
const std::array<float, 48> trust_factors = [] {
    std::array<float, 48> factors;
    for (size_t i = 0; i < factors.size(); ++i)
        factors[i] = std::exp2(1 - 0.5 * i);
    return factors;
}();

float ratio(double signal, double disturbance)
{
    return std::min(signal / disturbance, max_sinr);
}

void require_kind(const std::string& kind)
{
    if (!std::count(downlink_kinds.begin(), downlink_kinds.end(), kind))
        refuse("kind", quoted(kind), "one of " + joined(downlink_kinds));
}

} // namespace

gain_moments::gain_moments(size_t users)
    : d_users(users), d_own(users), d_powers(users * users)
{
}

void gain_moments::add(const cfloat* gains, float* genie)
{
    ++d_blocks;
    std::fill_n(genie, d_users, 0);
    if (!simd::usable(gains, d_users * d_users))
        return;
    simd::vectorised([&] {
        for (size_t k = 0; k < d_users; ++k) {
            const cfloat* row = gains + k * d_users;
            double *powers = &d_powers[k * d_users], others = 0;
#pragma omp simd reduction(+ : others)
            for (size_t i = 0; i < d_users; ++i) {
                const double re = row[i].real(), im = row[i].imag(),
                             power = re * re + im * im;
                powers[i] += power;
                others += i == k ? 0 : power;
            }
            d_own[k] += row[k];
            genie[k] = ratio(std::norm(cdouble(row[k])), others + 1);
        }
    });
}

void gain_moments::reset()
{
    d_blocks = 0;
    std::fill(d_own.begin(), d_own.end(), 0);
    std::fill(d_powers.begin(), d_powers.end(), 0);
}

double gain_moments::leakage(size_t hearer, size_t user) const
{
    const double explained = hearer == user ? std::norm(mean(user)) : 0;
    return std::max(d_powers[hearer * d_users + user] / d_blocks - explained, 0.0);
}

std::vector<float> gain_moments::hardening() const
{
    std::vector<float> sinr(d_users);
    for (size_t k = 0; d_blocks > 0 && k < d_users; ++k) {
        double disturbance = 1;
        for (size_t i = 0; i < d_users; ++i)
            disturbance += leakage(k, i);
        sinr[k] = ratio(std::norm(mean(k)), disturbance);
    }
    return sinr;
}

achieved_rate::achieved_rate(const dimensions& size)
    : d_symbols(size.data_symbols()),
      d_users(size.users),
      d_sums(2, 2 * size.users),
      d_nats(size.users, trust_factors.size()),
      d_logs(1, trust_factors.size())
{
}

// With the metric q |x - s|^2, a symbol gives ln(1 + q) + q |x|^2 / (1 + q) - q |x -
// s|^2.
void achieved_rate::add(const cfloat* symbols, const cfloat* sent, const float* predicted)
{
    ++d_blocks;
    d_sums.set_zero();
    const size_t width = 2 * d_users;
    double *errors = d_sums[0], *energies = d_sums[1];
    simd::vectorised([&] {
        for (size_t t = 0; t < d_symbols; ++t) {
            const auto *x = reinterpret_cast<const float*>(symbols) + t * width,
                       *s = reinterpret_cast<const float*>(sent) + t * width;
#pragma omp simd
            for (size_t i = 0; i < width; ++i) {
                const double value = x[i], error = value - s[i];
                errors[i] += error * error;
                energies[i] += value * value;
            }
        }
        for (size_t k = 0; k < d_users; ++k) {
            if (!(predicted[k] > 0 && predicted[k] <= 2 * max_sinr))
                continue;
            const double error = (errors[2 * k] + errors[2 * k + 1]) / d_symbols,
                         energy = (energies[2 * k] + energies[2 * k + 1]) / d_symbols;
            for (size_t i = 0; i < trust_factors.size(); ++i)
                d_logs[0][i] = 1 + trust_factors[i] * predicted[k];
            simd::log(d_logs[0], trust_factors.size());
            for (size_t i = 0; i < trust_factors.size(); ++i) {
                const double q = trust_factors[i] * predicted[k];
                d_nats[k][i] += d_logs[0][i] + q * (energy / (1 + q) - error);
            }
        }
    });
}

void achieved_rate::reset()
{
    d_blocks = 0;
    d_nats.set_zero();
}

std::vector<float> achieved_rate::sinr() const
{
    std::vector<float> sinr(d_users);
    for (size_t k = 0; d_blocks > 0 && k < d_users; ++k) {
        const double best = *std::max_element(d_nats[k], d_nats[k] + d_nats.cols);
        sinr[k] = std::clamp(std::expm1(best / d_blocks), 0.0, max_sinr);
    }
    return sinr;
}

downlink_tally::downlink_tally(const dimensions& size)
    : d_size(size),
      d_meter(size),
      d_achieved(size),
      d_moments(size.users),
      d_measured(size, "measured"),
      d_genie(size, "genie"),
      d_earlier_bounds(size, "hardening"),
      d_sinr(size.users)
{
}

outcome downlink_tally::add(const downlink_block& block)
{
    if (block.gains) {
        d_moments.add(block.gains, d_sinr.data());
        d_genie.add(d_sinr.data());
    }
    if (block.power_mw)
        add_power(block.power_mw);
    return block.symbols ? add_symbols(block) : outcome();
}

outcome downlink_tally::add_symbols(const downlink_block& block)
{
    const bool usable = d_meter.measure(block.symbols, block.sent, d_sinr.data());
    if (block.predicted)
        usable ? d_achieved.add(block.symbols, block.sent, block.predicted)
               : d_achieved.skip();
    if (!d_meter.can_measure())
        return event::unmeasured;
    d_measured.add(d_sinr.data());
    if (!usable)
        return event::bad;
    // Few pilots make a user's own prediction too rough to hold the link to.
    const bool falls_short = d_size.downlink_pilots == 0 &&
                             d_meter.falls_short(d_sinr.data(), block.predicted);
    return falls_short ? event::degraded : outcome();
}

void downlink_tally::add_power(const float* power_mw)
{
    d_energy.resize(d_size.aps);
    d_peak_mw.resize(d_size.aps);
    ++d_power_blocks;
    for (size_t m = 0; m < d_size.aps; ++m) {
        const double power = std::isfinite(power_mw[m]) ? power_mw[m] : 0;
        d_energy[m] += power;
        d_peak_mw[m] = std::max(d_peak_mw[m], power);
    }
}

void downlink_tally::next_network()
{
    d_earlier_bounds.add(d_moments.hardening().data(), d_moments.blocks());
    d_moments.reset();
}

void downlink_tally::reset()
{
    for (tally* one : { &d_measured, &d_genie, &d_earlier_bounds })
        one->reset();
    d_achieved.reset();
    d_moments.reset();
    d_energy.clear();
    d_peak_mw.clear();
    d_power_blocks = 0;
}

figures downlink_tally::average(const std::string& kind) const
{
    require_kind(kind);
    if (kind == "measured")
        return d_measured.average();
    if (kind == "genie")
        return d_genie.average();
    if (kind == "hardening") {
        tally bounds = d_earlier_bounds;
        bounds.add(d_moments.hardening().data(), d_moments.blocks());
        return bounds.average();
    }
    tally achieved(d_size, kind);
    achieved.add(d_achieved.sinr().data(), d_achieved.blocks());
    return achieved.average();
}

figures downlink_tally::latest(const std::string& kind) const
{
    require_kind(kind);
    return kind == "measured" ? d_measured.latest()
           : kind == "genie"  ? d_genie.latest()
                              : tally(d_size, kind).latest();
}

std::vector<double> downlink_tally::mean_power_mw() const
{
    std::vector<double> mean = d_energy;
    for (double& power : mean)
        power /= d_power_blocks;
    return mean;
}

} // namespace gr::cellfree::kernel
