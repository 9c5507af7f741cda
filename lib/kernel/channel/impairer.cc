// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel/impairer.h>

#include "kernel/math/interpolation.h"
#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

//! The phase noise repeats after this many frames.
constexpr uint64_t longest_walk = uint64_t{ 1 } << 32;

double fraction_of(double value) { return value - std::nearbyint(value); }

const std::vector<double>& checked(const environment& air, const impairment_table& table)
{
    air.waveform->require_room_for(table, *air.truth);
    return table.values;
}

} // namespace

impairer::impairer(const environment& air, const impairment_table& given, uint64_t seed)
    : d_side(given.side),
      d_values(checked(air, given)),
      d_seed(seed),
      d_radios(d_side == radio_side::ap ? air.size.aps : air.size.users),
      d_width(d_side == radio_side::ap ? air.size.antennas_per_ap : 1),
      d_times(air.waveform->frame_samples()),
      d_sent(air.waveform->uplink_samples()),
      d_frame_blocks(air.waveform->frame_blocks()),
      d_frame_s(air.waveform->frame_s()),
      d_turns(round_up(d_times * d_radios, matrix<float>::lanes)),
      d_phasors(d_turns.size()),
      d_normals(given.has(impairment::phase_noise) ? d_turns.size() / 2 : 0),
      d_before(d_radios),
      d_after(d_radios),
      d_words(d_radios)
{
    for (size_t radio = 0; given.has(impairment::timing) && radio < d_radios; ++radio)
        d_delays.emplace_back(d_times,
                              given.at(radio, impairment::timing) * d_times / d_frame_s);
}

impairer::impairer(const impairer&) = default;
impairer::~impairer() = default;

void impairer::apply(uint64_t block, cfloat* samples)
{
    apply(block, 0, dense(samples, d_sent, d_radios * d_width));
}

void impairer::apply(uint64_t block, size_t first, view<cfloat> samples)
{
    const impairment_table radios = table();
    const uint64_t frame = block / d_frame_blocks;
    const auto columns = [&](size_t radio) {
        return samples.part(0, radio * d_width, samples.rows, d_width);
    };
    // Both ends of a slot are guards, so only silence goes round.
    for (size_t radio = 0; radio < d_delays.size(); ++radio)
        d_delays[radio].apply(columns(radio), columns(radio), d_scratch);
    simd::vectorised([&] {
        if (radios.has(impairment::frequency) || radios.has(impairment::phase) ||
            radios.has(impairment::phase_noise)) {
            make_phasors(frame);
            for (size_t i = 0; i < samples.rows * d_radios; ++i)
                for (size_t antenna = 0; antenna < d_width; ++antenna)
                    samples.data[i * d_width + antenna] *=
                        d_phasors[first * d_radios + i];
        }
        draw_outages(frame);
        for (size_t radio = 0; radio < d_radios; ++radio)
            if (is_out(radio))
                for (size_t t = 0; t < samples.rows; ++t)
                    std::fill_n(columns(radio)[t], d_width, 0);
            else if (std::isfinite(radios.at(radio, impairment::clipping)))
                clip(radio, columns(radio));
    });
}

cfloat* impairer::phasors_at(uint64_t block, size_t time)
{
    make_phasors(block / d_frame_blocks);
    return &d_phasors[time * d_radios];
}

const cfloat* impairer::gains_at(uint64_t block, size_t time)
{
    cfloat* gains = phasors_at(block, time);
    draw_outages(block / d_frame_blocks);
    for (size_t radio = 0; radio < d_radios; ++radio)
        gains[radio] *= float(!is_out(radio));
    return gains;
}

void impairer::make_phasors(uint64_t frame)
{
    const impairment_table radios = table();
    std::fill(d_turns.begin(), d_turns.end(), 0);
    if (!d_normals.empty())
        add_phase_noise(frame);
    for (size_t radio = 0; radio < d_radios; ++radio) {
        const double per_frame = radios.at(radio, impairment::frequency) * d_frame_s;
        const double first = fraction_of(fraction_of(per_frame) * frame) +
                             radios.at(radio, impairment::phase) / 360;
        const double step = per_frame / d_times;
        for (size_t t = 0; t < d_times; ++t)
            d_turns[t * d_radios + radio] += fraction_of(first + step * t);
    }
    std::fill(d_phasors.begin(), d_phasors.end(), 0);
    simd::add_phasors(d_turns.data(), d_phasors.data(), d_times * d_radios);
}

// A Wiener process. Halving a long span finds its values at both ends of any frame, so
// that frames join up though each is made alone; a Brownian bridge fills in between.
void impairer::add_phase_noise(uint64_t frame)
{
    const auto draw = [&](simd::stream purpose, uint64_t index, size_t count) {
        simd::complex_normals({ d_seed, simd::variant(purpose, size_t(d_side)), index },
                              d_normals.data(),
                              (count + 1) / 2);
        return simd::parts(d_normals.data()); // Each of variance 1/2
    };
    frame %= longest_walk;
    const float* normal = draw(simd::stream::phase_walk, longest_walk, d_radios);
    for (size_t radio = 0; radio < d_radios; ++radio) {
        d_before[radio] = 0;
        d_after[radio] = std::sqrt(2.0 * longest_walk) * normal[radio];
    }
    for (uint64_t first = 0, half = longest_walk / 2; half > 0; half /= 2) {
        normal = draw(simd::stream::phase_walk, first + half, d_radios);
        const bool later = frame >= first + half;
        for (size_t radio = 0; radio < d_radios; ++radio)
            (later ? d_before : d_after)[radio] =
                0.5 * (d_before[radio] + d_after[radio]) +
                std::sqrt(double(half)) * normal[radio];
        first += later * half;
    }

    const auto steps = dense(
        draw(simd::stream::phase_steps, frame, d_times * d_radios), d_times, d_radios);
    const double step_size = std::sqrt(2.0 / d_times);
    for (size_t radio = 0; radio < d_radios; ++radio) {
        const double linewidth_hz = table().at(radio, impairment::phase_noise);
        const double turns = std::sqrt(linewidth_hz * d_frame_s / (2 * M_PI));
        double walk = d_before[radio], miss = d_after[radio] - walk;
        for (size_t t = 0; t < d_times; ++t)
            miss -= step_size * steps[t][radio];
        for (size_t t = 0; t < d_times; ++t) {
            d_turns[t * d_radios + radio] = fraction_of(turns * walk);
            walk += step_size * steps[t][radio] + miss / d_times;
        }
    }
}

// The converter's range follows the frame's power, as behind a gain control.
void impairer::clip(size_t radio, view<cfloat> samples) const
{
    double energy = 0;
    for (size_t t = 0; t < samples.rows; ++t)
        for (size_t column = 0; column < samples.cols; ++column)
            energy += std::norm(cdouble(samples[t][column]));
    const double headroom = std::pow(10, table().at(radio, impairment::clipping) / 20);
    const float limit =
        std::min(1e30, headroom * std::sqrt(energy / (2 * samples.rows * samples.cols)));
    for (size_t t = 0; t < samples.rows; ++t)
        for (size_t i = 0; i < 2 * samples.cols; ++i) {
            float& part = simd::parts(samples[t])[i];
            part = std::min(std::max(part, -limit), limit);
        }
}

void impairer::draw_outages(uint64_t frame)
{
    simd::random_words(
        { d_seed, simd::variant(simd::stream::outage, size_t(d_side)), frame },
        0,
        d_words.data(),
        d_radios);
}

bool impairer::is_out(size_t radio) const
{
    return d_words[radio] * 0x1p-32 < table().at(radio, impairment::outage);
}

} // namespace gr::cellfree::kernel
