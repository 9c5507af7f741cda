// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/channel/channel.h>

#include "channel_model.h"
#include "converters.h"
#include "kernel/math/interpolation.h"
#include "kernel/math/simd/flush_denormals.h"
#include "kernel/math/simd/operations.h"
#include "kernel/model/channel_state.h"
#include "sparse_air.h"

#include <cmath>
#include <stdexcept>

namespace gr::cellfree::kernel {

channel::channel(const environment& air, uint64_t seed)
    : d_air(air),
      d_size(air.size),
      d_seed(seed),
      d_model(make_channel_model(air, seed)),
      d_g(d_size.users, d_size.link_antennas()),
      d_times(air.waveform->frame_samples()),
      d_sent(air.waveform->uplink_samples()),
      d_pilots(air.waveform->slot ? 0 : d_size.tau_p),
      d_paths(air.truth->multipath),
      d_scaled(d_model->fastest() > 0 ? d_times : d_pilots, d_size.users)
{
    for (double delay : air.truth->path_delays)
        d_delays.emplace_back(d_times, delay);
    if (!d_delays.empty())
        d_delayed.resize(d_times * d_size.users);
    if (d_paths.empty())
        d_paths.assign(std::max<size_t>(d_delays.size(), 1), 1);
    if (air.truth->converter_bits || air.truth->fronthaul_bits)
        d_converters = std::make_unique<converters>(air);
    if (d_size.links_per_user)
        d_sparse = std::make_unique<sparse_air>(air, seed);
    if (!air.truth->user_impairments.empty()) {
        d_user_radios.emplace(air, air.truth->impairments(radio_side::user), seed);
        d_impaired.resize(d_times * d_size.users);
    }
    if (!air.truth->ap_impairments.empty())
        d_ap_radios.emplace(air, air.truth->impairments(radio_side::ap), seed);
    for (size_t k = 0; k < d_size.users; ++k)
        d_pilot_scale.push_back(air.pilots->scale(k));
    std::tie(d_nodes, d_shares) = d_model->interpolation(d_size, d_times, d_scaled.rows);
}

channel::~channel() = default;

bool channel::transmit(uint64_t block, const cfloat* sent, cfloat* received)
{
    const simd::flush_denormals quiet_input;
    const uint64_t frame = block / d_air.waveform->frame_blocks();
    simd::complex_normals(
        { d_seed, simd::stream::noise, frame }, received, d_sent * d_size.antennas());
    // An AP does not listen while it sends.
    std::fill(
        received + d_sent * d_size.antennas(), received + d_times * d_size.antennas(), 0);
    const bool usable = simd::usable(sent, d_sent * d_size.users);
    if (usable && d_sparse)
        d_sparse->add_other_links(block, received);
    if (usable && d_user_radios) {
        std::copy_n(sent, d_impaired.size(), d_impaired.data());
        d_user_radios->apply(block, d_impaired.data());
        sent = d_impaired.data();
    }
    for (size_t path = 0; usable && path < d_paths.size(); ++path)
        if (path == 0 || d_paths[path] > 0)
            add_path(frame, path, sent, received);
    if (d_ap_radios)
        d_ap_radios->apply(block, received);
    if (d_converters)
        d_converters->apply(dense(received, d_times, d_size.antennas()));
    return usable;
}

void channel::draw(const moment& when)
{
    d_model->draw(when, d_g);
    for (size_t k = 0; k < d_size.users; ++k)
        if (!d_air.pilots->sends(k))
            std::fill_n(d_g[k], d_g.cols, 0);
}

// What a delay pushes past the end of a slot is the silence of its guard.
void channel::add_path(uint64_t frame, size_t path, const cfloat* sent, cfloat* received)
{
    const size_t users = d_size.users, antennas = d_size.antennas();
    const size_t delay = d_delays.empty() ? path : 0;
    if (!d_delays.empty()) {
        d_delays[path].apply(dense(sent, d_times, users),
                             dense(d_delayed.data(), d_times, users),
                             d_scratch);
        sent = d_delayed.data();
    }
    const size_t times = d_sent - delay, scaled = std::min(d_scaled.rows, times);
    received += delay * antennas;
    for (size_t node = 0; node < d_nodes.size(); ++node) {
        const double symbol = d_nodes[node] * (double(d_size.tau_c) / d_times);
        draw({ frame, symbol, path, d_paths[path] });
        if (d_sparse)
            d_sparse->load(d_g);
        for (size_t t = 0; t < scaled; ++t) {
            const float share = d_shares[node * d_scaled.rows + t];
            const bool pilot = t < d_pilots;
            for (size_t k = 0; k < users; ++k)
                d_scaled[t][k] =
                    (pilot ? share * d_pilot_scale[k] : share) * sent[t * users + k];
        }
        add_product(dense(received, scaled, antennas),
                    d_scaled.part(0, 0, scaled, users));
        add_product(dense(received + scaled * antennas, times - scaled, antennas),
                    dense(sent + scaled * users, times - scaled, users));
    }
}

void channel::add_product(view<cfloat> received, view<const cfloat> sent)
{
    d_sparse ? d_sparse->add_kept_links(received, sent)
             : simd::multiply_add(received, sent, d_g);
}

void channel::state(uint64_t block, cfloat* out)
{
    if (d_air.waveform->slot)
        throw std::invalid_argument(
            "an OFDM network gives no true channel state, since that "
            "depends on each AP's timing");
    const size_t n = d_size.antennas_per_ap, antennas = d_size.antennas();
    draw({ block, 0.5 * (d_size.uplink_symbols() - 1) });
    const cfloat* of_user =
        d_user_radios ? d_user_radios->gains_in_middle(block) : nullptr;
    const cfloat* of_ap = d_ap_radios ? d_ap_radios->gains_in_middle(block) : nullptr;
    const link_table& table = *d_air.statistics->table;
    const writable_state truth(d_size, out);
    for (size_t k = 0; k < d_size.users; ++k) {
        cfloat* g = truth.g[k];
        std::copy_n(d_g[k], d_g.cols, g);
        for (size_t a = 0; (of_user || of_ap) && a < d_g.cols; ++a)
            g[a] *=
                (of_user ? of_user[k] : 1) * (of_ap ? of_ap[table.ap_of(k, a / n)] : 1);
        for (size_t a = 0; d_converters && a < d_g.cols; ++a)
            g[a] *= d_converters->gain(table.ap_of(k, a / n));
    }
    truth.clear_gap();
    std::fill_n(truth.z.data, n * antennas, 0);
    for (size_t a = 0; a < antennas; ++a) {
        const float gain = d_converters ? d_converters->gain(a / n) : 1;
        truth.z[a % n][a] =
            1 + (d_sparse ? gain * gain * d_sparse->other_power(a / n) : 0);
    }
}

void channel::noisy_state(uint64_t block, cfloat* out)
{
    const std::optional<double>& error_db = d_air.truth->estimate_error_db;
    if (!error_db)
        throw std::invalid_argument(
            "the noisy channel state needs a network with estimate_error_db");
    const link_table& table = *d_air.statistics->table;
    const size_t n = d_size.antennas_per_ap, antennas = d_size.link_antennas();
    const size_t links = d_size.users * antennas;
    if (d_errors.empty()) {
        d_errors.resize(links);
        const double relative = std::pow(10.0, *error_db / 10);
        for (size_t k = 0; k < d_size.users; ++k)
            for (size_t a = 0; a < antennas; ++a)
                d_deviation.push_back(
                    std::sqrt(relative * d_air.pilots->power_mw[k] *
                              d_air.statistics->gain(a / n, k)) *
                    d_air.pilots->sends(k) *
                    (d_converters ? d_converters->gain(table.ap_of(k, a / n)) : 1));
    }
    state(block, out);
    const view<cfloat> z = writable_state(d_size, out).z;
    simd::complex_normals(
        { d_seed, simd::stream::estimate_error, block }, d_errors.data(), links);
    for (size_t link = 0; link < links; ++link) {
        const size_t i = link % n, m = table.ap_of(link / antennas, link % antennas / n);
        out[link] += d_deviation[link] * d_errors[link];
        z[i][m * n + i] += d_deviation[link] * d_deviation[link];
    }
}

} // namespace gr::cellfree::kernel
