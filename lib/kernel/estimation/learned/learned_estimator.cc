// SPDX-License-Identifier: GPL-3.0-or-later
#include "learned_estimator.h"

#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

// These constants are empirical. They were checked on the presets testbed, paper and book
// with a pilot for each user.

//! The gains are means over about this many blocks, so that they follow moving users.
constexpr size_t memory_blocks = 256;
//! The noise has a shorter memory, and shorter still at first; a new antenna's takes
//! several steps per block.
constexpr double noise_memory_blocks = 20;
constexpr size_t first_steps = 12, unweighed_blocks = 2;
//! Per block: keeps the steps short where the data say little of the noise.
constexpr double least_evidence = 0.04;
//! A block's data say as much of it as this many spare pilots, given the estimates'
//! errors.
constexpr double data_as_pilots = 8;
//! Correlations are costly to put to use, so later that happens once in this many blocks.
constexpr size_t update_period = 16;
//! Fading never lifts an antenna this far above its usual power, or sinks it this far
//! below its noise. Its radio's gain has changed then, and it is learned anew.
constexpr double gain_jump = 30;
//! The noise is kept between these shares of an antenna's power.
constexpr double least_noise = 1e-12, most_noise = 10;
//! A link has a mean once that has this many times the power that chance would give it.
constexpr double significant = 8;
//! A link may be drifting away from its mean, which shows within this many blocks.
constexpr double recent_blocks = 8;
//! A user whose fits have this many times their usual power has changed, for now.
constexpr double surprising = 5;
//! A link drifts while its recent power is this many times its usual one.
constexpr double drifting = 1.5;
//! A new antenna's noise is first taken as this many times what spare pilots show, or
//! without those as this share of its power.
constexpr double first_noise_margin = 4, first_noise_share = 0.1;
//! Until it reaches its full length, the noise's memory is this share of the blocks seen.
constexpr double early_memory_share = 0.2;
//! Spare pilots count as showing at most this many times the noise, which bounds a step.
constexpr double largest_misfit = 8;

} // namespace

std::unique_ptr<state_estimator> make_learned_estimator(const pilot_plan& pilots,
                                                        bool weighs)
{
    return std::make_unique<learned_estimator>(pilots, weighs);
}

learned_estimator::learned_estimator(const pilot_plan& pilots, bool weighs)
    : d_size(pilots.size),
      d_weighs(weighs),
      d_probe(d_size),
      d_pilots(d_size),
      d_fit(d_size.users, d_size.antennas()),
      d_mean(d_size.users, d_size.antennas()),
      d_centre(d_size.users, d_size.antennas()),
      d_mean_power(d_size.users, d_size.antennas()),
      d_recent_power(d_size.users, d_size.antennas()),
      d_trusted(d_size.users),
      d_seen(d_size.antennas()),
      d_power(d_size.antennas()),
      d_usual_power(d_size.antennas()),
      d_noise(d_size.antennas(), 1),
      d_z(d_size.antennas()),
      d_evidence(d_size.antennas()),
      d_scale(d_size.antennas()),
      d_seen_whole(d_size.aps),
      d_noise_rms(d_size.antennas(), 1),
      d_g(d_size.users, d_size.antennas()),
      d_errors(d_size.users * d_size.antennas_per_ap * d_size.antennas()),
      d_scaled(d_size.tau_c * d_size.antennas())
{
    if (weighs && d_size.antennas_per_ap > 1)
        d_correlations.emplace(d_size);
    d_pilots.follow(pilots);
}

bool learned_estimator::follow(const shared_part<pilot_plan>& pilots)
{
    d_pilots.follow(*pilots);
    return true;
}

outcome learned_estimator::estimate(const estimator_input& in,
                                    const estimator_target& out)
{
    const cfloat* received = in.received;
    const simd::flush_denormals quiet_input;
    const bool usable = simd::usable(received, d_scaled.size());
    if (usable) {
        d_pilots.run(received, d_fit);
        const size_t steps = std::max<size_t>(first_steps / observe(received), 1);
        learn_links();
        for (size_t step = 0; step < steps; ++step)
            learn_noise(received);
        if (d_correlations)
            learn_correlations();
    } else {
        std::fill(d_power.begin(), d_power.end(), 0);
    }
    store(received, out);
    if (!usable)
        return event::bad;
    return d_pilots.confuses() ? event::confused : outcome();
}

size_t learned_estimator::observe(const cfloat* received)
{
    const size_t antennas = d_size.antennas();
    size_t newest = SIZE_MAX;
    simd::vectorised([&] {
        std::fill(d_power.begin(), d_power.end(), 0);
        for (size_t t = 0; t < d_size.uplink_symbols(); ++t)
            for (size_t a = 0; a < antennas; ++a)
                d_power[a] += std::norm(cdouble(received[t * antennas + a]));
    });
    for (size_t a = 0; a < antennas; ++a) {
        if ((d_power[a] /= d_size.uplink_symbols()) == 0)
            continue;
        if (d_seen[a] == 0 || d_power[a] > gain_jump * d_usual_power[a] ||
            d_power[a] * gain_jump < d_noise[a]) {
            d_seen[a] = d_seen_whole[a / d_size.antennas_per_ap] = 0;
            // An antenna whose noise is taken too low wins its users, and then shows none
            // of it.
            const double guess = d_pilots.spare_pilots() > 0
                                     ? first_noise_margin * d_pilots.misfit(a)
                                     : first_noise_share * d_power[a];
            d_noise[a] = std::clamp(guess, least_noise * d_power[a], d_power[a]);
            d_evidence[a] = 1;
        }
        newest = std::min(newest, ++d_seen[a]);
        const double weight = 1.0 / std::min(d_seen[a], memory_blocks);
        d_usual_power[a] = (1 - weight) * d_usual_power[a] + weight * d_power[a];
    }
    return newest;
}

// The centre comes from earlier blocks alone, so the power around it is a fair one.
void learned_estimator::learn_links()
{
    for (size_t k = 0; k < d_size.users; ++k) {
        double surprise = 0, heard = 0;
        for (size_t a = 0; a < d_size.antennas(); ++a) {
            if (d_power[a] == 0)
                continue;
            const double count = std::min(d_seen[a], memory_blocks), weight = 1 / count;
            cdouble &fit = d_fit[k][a], &mean = d_mean[k][a];
            double& power = d_mean_power[k][a];
            const bool centred =
                d_weighs && (count - 1) * std::norm(mean) > significant * power;
            d_centre[k][a] = centred ? mean : 0;
            mean = (1 - weight) * mean + weight * fit;
            fit -= d_centre[k][a];
            power = (1 - weight) * power + weight * std::norm(fit);
            double& recent = d_recent_power[k][a];
            recent += std::max(weight, 1 / recent_blocks) * (std::norm(fit) - recent);
            surprise += power > 0 ? std::norm(fit) / power : 0;
            ++heard;
        }
        d_trusted[k] = d_weighs && surprise <= surprising * heard;
    }
}

bool learned_estimator::drifts(size_t user, size_t antenna) const
{
    return d_centre[user][antenna] != 0.0 &&
           d_recent_power[user][antenna] > drifting * d_mean_power[user][antenna];
}

// Users that the pilots do not separate are taken to have equal gains.
learned_estimator::link
learned_estimator::estimate_link(size_t user, size_t antenna, bool weighs) const
{
    const double own = d_pilots.own_share(user);
    if (own <= 0 || d_power[antenna] == 0)
        return {};
    const double noise = d_noise[antenna] * d_pilots.noise_gain(user);
    const double signal =
        noise * learned_snr((drifts(user, antenna) ? d_recent_power
                                                   : d_mean_power)[user][antenna] /
                                noise,
                            std::min(d_seen[antenna], memory_blocks));
    const double gain = signal / own, weight = signal / (signal + noise);
    if (!weighs)
        return { gain,
                 noise + gain * (1 - own),
                 d_centre[user][antenna] + d_fit[user][antenna] };
    return { gain,
             gain * (1 - own) * weight + gain * noise / (signal + noise),
             d_centre[user][antenna] + weight * d_fit[user][antenna] };
}

void learned_estimator::learn_noise(const cfloat* received)
{
    const size_t antennas = d_size.antennas();
    std::copy(d_noise.begin(), d_noise.end(), d_z.begin());
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t a = 0; a < antennas; ++a) {
            // Weighing by a first guess of the noise could pass a weak user off as noise.
            const link found = estimate_link(
                k, a, d_seen[a] > unweighed_blocks && (d_trusted[k] || !d_weighs));
            d_g[k][a] = found.estimate;
            d_z[a] += found.error;
        }
    d_probe.run(received + d_size.tau_p * antennas, d_g, d_z.data());
    for (size_t a = 0; a < antennas; ++a) {
        if (d_power[a] == 0)
            continue;
        // Fisher scoring on the noise's logarithm. An antenna that one user fills shows
        // its noise only while that user fades.
        const double share = d_probe.share(a),
                     pilots = d_pilots.spare_pilots() / data_as_pilots;
        double score = share * std::log(std::clamp(d_probe.ratio(a), 1e-4, 1e8));
        if (pilots > 0)
            score +=
                pilots * (std::min(d_pilots.misfit(a) / d_noise[a], largest_misfit) - 1);
        const double memory =
            std::clamp(early_memory_share * d_seen[a], 2.0, noise_memory_blocks);
        d_evidence[a] = (1 - 1 / memory) * d_evidence[a] + share * share + pilots;
        d_noise[a] = std::clamp(
            d_noise[a] * std::exp(score / (d_evidence[a] + least_evidence * memory)),
            least_noise * d_power[a],
            most_noise * d_power[a]);
    }
}

void learned_estimator::learn_correlations()
{
    const size_t n = d_size.antennas_per_ap;
    double* noise = d_z.data();
    for (size_t m = 0; m < d_size.aps; ++m) {
        if (std::count(&d_power[m * n], &d_power[m * n] + n, 0.0) > 0)
            continue;
        const size_t seen = ++d_seen_whole[m], count = std::min(seen, memory_blocks);
        for (size_t k = 0; k < d_size.users; ++k) {
            const size_t pair = k * d_size.aps + m;
            d_correlations->observe(pair, d_fit[k] + m * n, count);
            if (d_pilots.own_share(k) < 1 ||
                (seen > update_period && (seen + m) % update_period))
                continue;
            for (size_t i = 0; i < n; ++i)
                noise[i] = std::sqrt(d_noise[m * n + i] * d_pilots.noise_gain(k));
            d_correlations->update(pair, noise, count);
        }
    }
}

// Otherwise each antenna is on its own.
bool learned_estimator::is_correlated(size_t user, size_t ap) const
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t a = ap * n; a < (ap + 1) * n; ++a)
        if (!d_correlations || d_power[a] == 0 || drifts(user, a))
            return false;
    return d_trusted[user] && d_pilots.own_share(user) == 1 &&

           d_correlations->gain(user * d_size.aps + ap)[0][0] != 0.0;
}

void learned_estimator::store_link(size_t user, size_t ap, const writable_state& state)
{
    const size_t antennas = d_size.antennas(), n = d_size.antennas_per_ap, first = ap * n;
    const size_t pair = user * d_size.aps + ap;
    const bool correlated = is_correlated(user, ap);
    for (size_t i = 0; i < n; ++i) {
        const link alone = correlated ? link{ 0, 0, d_centre[user][first + i] }
                                      : estimate_link(user, first + i, d_trusted[user]);
        cdouble estimate = alone.estimate;
        for (size_t j = 0; j < n; ++j) {
            if (correlated)
                estimate += d_correlations->weights(pair)[i][j] * d_fit[user][first + j];
            const cdouble error =
                correlated ? d_correlations->error(pair)[i][j] : (i == j) * alone.error;
            state.z[i][first + j] += d_errors[(user * n + i) * antennas + first + j] =
                cfloat(error * (d_scale[first + i] * d_scale[first + j]));
        }
        state.g[user][first + i] = cfloat(d_scale[first + i] * estimate);
    }
}

void learned_estimator::store(const cfloat* received, const estimator_target& out)
{
    const size_t users = d_size.users, antennas = d_size.antennas(),
                 n = d_size.antennas_per_ap;
    std::fill_n(out.state.z.data, n * antennas, 0);
    std::fill_n(out.state.mixing, users, 0.0f);
    for (size_t a = 0; a < antennas; ++a) {
        d_noise_rms[a] = std::sqrt(d_noise[a]);
        d_scale[a] = d_power[a] > 0 ? 1 / std::sqrt(d_noise[a]) : 0;
        out.state.z[a % n][a] = 1;
    }
    for (size_t k = 0; k < users; ++k)
        for (size_t m = 0; m < d_size.aps; ++m)
            store_link(k, m, out.state);
    if (out.error_covariance)
        std::copy(d_errors.begin(), d_errors.end(), out.error_covariance);
    simd::vectorised([&] {
        for (size_t row = 0; row < d_scaled.size(); row += antennas)
            for (size_t a = 0; a < antennas; ++a)
                d_scaled[row + a] =
                    d_scale[a] > 0 ? cfloat(d_scale[a] * cdouble(received[row + a])) : 0;
    });
}

void learned_estimator::to_input_units(const writable_state& state) const
{
    const size_t n = d_size.antennas_per_ap;
    const auto unit = [&](size_t a) { return d_scale[a] > 0 ? d_noise_rms[a] : 1; };
    for (size_t k = 0; k < state.g.rows; ++k)
        for (size_t a = 0; a < state.g.cols; ++a)
            state.g[k][a] *= unit(a);
    for (size_t i = 0; i < n; ++i)
        for (size_t a = 0; a < state.z.cols; ++a)
            state.z[i][a] = state.z[i][a] * unit(a) * unit(a - a % n + i);
}

link_beliefs learned_estimator::beliefs()
{
    d_scaled_centres.clear();
    for (size_t k = 0; k < d_size.users; ++k)
        for (size_t a = 0; a < d_size.antennas(); ++a)
            d_scaled_centres.push_back(d_scale[a] * d_centre[k][a]);
    const auto covariance = [this](size_t ap, size_t user, small_matrix& r) {
        const size_t first = ap * r.size();
        const bool correlated = is_correlated(user, ap);
        r.fill([&](size_t i, size_t j) {
            const cdouble gain =
                correlated ? d_correlations->gain(user * d_size.aps + ap)[i][j]
                           : (i == j) * estimate_link(user, first + i, true).gain;
            return gain * (d_scale[first + i] * d_scale[first + j]);
        });
    };
    return { covariance, d_scaled_centres, d_errors.data() };
}

} // namespace gr::cellfree::kernel
