// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse_air.h"

#include "kernel/math/simd/pairs.h"
#include "kernel/model/other_links.h"

namespace gr::cellfree::kernel {

sparse_air::sparse_air(const environment& air, uint64_t seed)
    : d_air(air),
      d_size(air.size),
      d_seed(seed),
      d_product(d_size.users, d_size.antennas(), d_size.users * d_size.link_antennas()),
      d_data_scale(1, d_size.antennas()),
      d_pilots(d_size.tau_p, d_size.tau_p),
      d_amplitude(d_size.tau_p, d_size.antennas()),
      d_contamination(d_size.tau_p, d_size.antennas()),
      d_unit(d_size.tau_p * d_size.antennas())
{
    for (size_t t = 0; t < d_size.tau_p; ++t)
        for (size_t k = 0; k < d_size.users; ++k)
            d_pilots[t][air.pilots->pilot_index[k]] = air.pilots->matrix()[t][k];
    const other_links others(*air.pilots, *air.statistics);
    for (size_t m = 0, n = d_size.antennas_per_ap; m < d_size.aps; ++m) {
        d_other_power.push_back(others.on_data(m));
        std::fill_n(d_data_scale[0] + m * n, n, std::sqrt(1 + others.on_data(m)));
        for (size_t pilot = 0; pilot < d_size.tau_p; ++pilot)
            std::fill_n(
                d_amplitude[pilot] + m * n, n, std::sqrt(others.on_pilot(m, pilot)));
    }
}

// On a pilot they add up to one Rayleigh channel, which fades as the others do.
void sparse_air::add_other_links(uint64_t block, cfloat* noise)
{
    const size_t antennas = d_size.antennas();
    const auto samples = dense(noise, d_size.tau_c, antennas);
    simd::complex_normals(
        { d_seed, simd::stream::other_links, block }, d_unit.data(), d_unit.size());
    simd::in_pairs([&](auto pairs) {
        for (size_t pilot = 0; pilot < d_size.tau_p; ++pilot)
            pairs.scale(d_contamination[pilot],
                        d_amplitude[pilot],
                        &d_unit[pilot * antennas],
                        antennas);
        for (size_t t = d_size.tau_p; t < d_size.tau_c; ++t)
            pairs.scale(samples[t], d_data_scale[0], samples[t], antennas);
    });
    simd::multiply_add(
        samples.part(0, 0, d_size.tau_p, antennas), d_pilots, d_contamination);
}

void sparse_air::load(const cmatrix<float>& g)
{
    const link_table& table = *d_air.statistics->table;
    const size_t n = d_size.antennas_per_ap;
    d_product.clear();
    for (size_t m : table.ap_order())
        for (size_t i = 0; i < n; ++i) {
            for (size_t column = 0, count = table.columns(m); column < count; ++column) {
                const size_t k = table.user_at(m, column);
                d_product.add_term(k, g[k][table.link_at(m, column) * n + i]);
            }
            d_product.end_output(m * n + i);
        }
}

} // namespace gr::cellfree::kernel
