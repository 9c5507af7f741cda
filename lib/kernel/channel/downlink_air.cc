// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_air.h"

#include "calibration.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

cdouble or_one(const std::vector<cdouble>& mismatch, size_t index)
{
    return mismatch.empty() ? 1 : mismatch[index];
}

} // namespace

downlink_air::downlink_air(const environment& air, uint64_t seed)
    : d_air(air),
      d_size(air.size),
      d_seed(seed),
      d_times(d_size.downlink_symbols()),
      d_first(d_size.tau_c - d_times),
      d_middle(d_size.first_data_symbol() + d_size.tau_d / 2),
      d_model(make_channel_model(air, seed)),
      d_g(d_size.users, d_size.antennas()),
      d_back(d_size.antennas(), d_size.users),
      d_product(std::max(d_times, d_size.users) * d_size.users)
{
    std::tie(d_nodes, d_shares) =
        d_model->interpolation(d_size, d_size.tau_c, d_size.tau_c);
    if (!air.truth->user_impairments.empty())
        d_user_radios.emplace(air, air.truth->impairments(radio_side::user), seed);
    if (!air.truth->ap_impairments.empty()) {
        d_ap_radios.emplace(air, air.truth->impairments(radio_side::ap), seed);
        d_impaired.resize(d_times * d_size.antennas());
    }
    if (!air.truth->calibration_snr_db.empty())
        require_memory_to_calibrate(d_size.antennas());
    for (size_t a = 0; a < d_size.antennas(); ++a)
        d_ap_chains.emplace_back(std::conj(or_one(air.truth->ap_mismatch, a)));
    for (size_t k = 0; k < d_size.users; ++k)
        d_user_chains.emplace_back(std::conj(or_one(air.truth->user_mismatch, k)) /
                                   std::sqrt(air.pilots->power_mw[k]));
}

bool downlink_air::transmit(uint64_t block, const cfloat* sent, cfloat* received)
{
    const simd::flush_denormals quiet_input;
    const size_t users = d_size.users, antennas = d_size.antennas();
    simd::complex_normals(
        { d_seed, simd::stream::downlink_noise, block }, received, d_times * users);
    const bool usable = simd::usable(sent, d_times * antennas);
    if (usable && d_ap_radios) {
        std::copy_n(sent, d_impaired.size(), d_impaired.data());
        d_ap_radios->apply(block, d_first, dense(d_impaired.data(), d_times, antennas));
        sent = d_impaired.data();
    }
    for (size_t node = 0; usable && node < d_nodes.size(); ++node) {
        draw(block, d_nodes[node]);
        const auto product = dense(d_product.data(), d_times, users);
        simd::multiply(product, dense(sent, d_times, antennas), d_back);
        const float* shares = &d_shares[node * d_size.tau_c + d_first];
        simd::vectorised([&] {
            for (size_t t = 0; t < d_times; ++t)
                for (size_t k = 0; k < users; ++k)
                    received[t * users + k] += shares[t] * product[t][k];
        });
    }
    if (d_user_radios)
        d_user_radios->apply(block, d_first, dense(received, d_times, users));
    return usable;
}

void downlink_air::gains(uint64_t block, const cfloat* weights, cfloat* out)
{
    const simd::flush_denormals quiet_input;
    const size_t users = d_size.users, antennas = d_size.antennas();
    draw(block, d_middle);
    const cfloat* of_user =
        d_user_radios ? d_user_radios->gains_at(block, d_middle) : nullptr;
    const cfloat* of_ap = d_ap_radios ? d_ap_radios->gains_at(block, d_middle) : nullptr;
    for (size_t a = 0; (of_user || of_ap) && a < antennas; ++a)
        for (size_t k = 0; k < users; ++k)
            d_back[a][k] *= (of_user ? of_user[k] : 1) *
                            (of_ap ? of_ap[a / d_size.antennas_per_ap] : 1);
    const auto by_sender = dense(d_product.data(), users, users);
    simd::multiply(by_sender, dense(weights, users, antennas), d_back);
    simd::transpose(dense(out, users, users), by_sender);
}

void downlink_air::draw(uint64_t block, double time)
{
    follow_calibration(block);
    d_model->draw({ block, time }, d_g);
    simd::vectorised([&] {
        for (size_t k = 0; k < d_g.rows; ++k) {
            const cfloat own = d_user_chains[k] * float(d_air.pilots->sends(k));
            for (size_t a = 0; a < d_g.cols; ++a)
                d_g[k][a] = std::conj(d_g[k][a]) * own * d_ap_chains[a];
        }
    });
    simd::transpose(d_back, d_g);
}

// This is the APs' own work, and sees only the soundings.
std::vector<cdouble> downlink_air::calibrate(uint64_t block)
{
    const size_t antennas = d_size.antennas();
    std::vector<cfloat> soundings(antennas * antennas);
    sound(block, soundings.data());
    return estimate_mismatch(dense(soundings.data(), antennas, antennas));
}

// The phase that all antennas share stays that of the first calibration, since a jump in
// it would turn every user's gain.
void downlink_air::follow_calibration(uint64_t block)
{
    const channel_truth& truth = *d_air.truth;
    const uint64_t last = truth.calibration_blocks
                              ? block - block % uint64_t(*truth.calibration_blocks)
                              : 0;
    if (truth.calibration_snr_db.empty() || d_calibrated == last)
        return;
    if (d_first_found.empty())
        d_first_found = calibrate(0);
    const std::vector<cdouble> found = last > 0 ? calibrate(last) : d_first_found;
    cdouble turn = 0;
    for (size_t a = 0; a < found.size(); ++a)
        turn += std::polar(1.0, std::arg(found[a] / d_first_found[a]));
    for (size_t a = 0; a < found.size(); ++a)
        d_ap_chains[a] = std::conj(or_one(truth.ap_mismatch, a) / found[a] *
                                   std::polar(1.0, std::arg(turn)));
    d_calibrated = last;
}

// An oscillator's phase turns what its radio sends one way, and what it hears the other.
void downlink_air::sound(uint64_t block, cfloat* out)
{
    const channel_truth& truth = *d_air.truth;
    if (truth.calibration_snr_db.empty())
        throw std::invalid_argument("soundings need a network with calibration");
    const size_t antennas = d_size.antennas(), n = d_size.antennas_per_ap;
    const cfloat* phasors = d_ap_radios ? d_ap_radios->phasors_at(block, 0) : nullptr;
    std::vector<cfloat> fading(antennas * antennas);
    simd::complex_normals({ d_seed, simd::stream::sounding, block }, out, fading.size());
    simd::complex_normals({ d_seed, simd::variant(simd::stream::sounding, 1), block },
                          fading.data(),
                          fading.size());
    for (size_t a = 0; a < antennas; ++a)
        for (size_t b = 0; b < antennas; ++b) {
            const size_t low = std::min(a, b), high = std::max(a, b);
            const double snr_db =
                truth.calibration_snr_db[low / n * d_size.aps + high / n];
            const cfloat turn = phasors ? std::conj(phasors[a / n]) * phasors[b / n] : 1;
            const cdouble sent =
                or_one(truth.ap_mismatch, a) * std::exp(snr_db * M_LN10 / 20);
            out[a * antennas + b] += cfloat(sent) * turn * fading[low * antennas + high];
        }
    for (size_t a = 0; a < antennas; ++a)
        out[a * antennas + a] = 0;
}

void downlink_air::mismatch(uint64_t block, cfloat* out)
{
    follow_calibration(block);
    const cfloat* phasors =
        d_ap_radios ? d_ap_radios->phasors_at(block, d_middle) : nullptr;
    for (size_t a = 0; a < d_size.antennas(); ++a) {
        const cfloat turn = phasors ? phasors[a / d_size.antennas_per_ap] : 1;
        out[a] = std::conj(d_ap_chains[a] * turn * turn);
    }
}

} // namespace gr::cellfree::kernel
