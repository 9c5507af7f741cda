// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_block.h"

#include "kernel/detection/figures.h"

#include <utility>

namespace gr::cellfree::kernel {

link_block::link_block(const knowledge& known)
    : linear_block(known.size, known.statistics->table->widest()),
      d_table(known.statistics->table),
      d_equaliser(size.antennas(), size.users, size.users * size.link_antennas()),
      d_noise(size.antennas_per_ap),
      d_leaks(size.users)
{
    d_reached.reserve(size.links());
}

bool link_block::load_estimates()
{
    const size_t n = size.antennas_per_ap;
    for (size_t k : d_table->user_order())
        for (size_t link = 0; link < size.links(); ++link)
            for (size_t i = 0; i < n; ++i)
                d_g[d_table->ap_of(k, link) * n + i][d_table->column_of(k, link)] =
                    in.state.g[k][link * n + i];
    return true;
}

double link_block::noise_power(const cmatrix<double>& w, size_t ap, size_t column)
{
    const size_t n = size.antennas_per_ap;
    if (n == 1)
        return z()[ap] * std::norm(w[ap][column]);
    z().get(ap, d_noise);
    return d_noise.power_of(w.part(ap * n, column, n, 1));
}

// |v_k|^4 / (v_k^H Z v_k)
void link_block::select(bool)
{
    const size_t n = size.antennas_per_ap;
    d_selected = &d_v;
    for (size_t k : d_table->user_order()) {
        double signal = 0, disturbance = 0;
        for (size_t link = 0; link < size.links(); ++link) {
            const size_t m = d_table->ap_of(k, link),
                         column = d_table->column_of(k, link);
            const double selected = out.selected[k * size.links() + link];
            for (size_t a = m * n; a < (m + 1) * n; ++a)
                signal += std::norm(d_v[a][column] = selected * d_g[a][column]);
            disturbance += selected ? noise_power(d_v, m, column) : 0;
        }
        out.ideal[k] = reportable_sinr(signal * signal, disturbance);
    }
}

void link_block::use_weights(const cmatrix<double>& w)
{
    const size_t n = size.antennas_per_ap;
    d_equaliser.clear();
    for (size_t k : d_table->user_order()) {
        judge_user(w, k);
        for (size_t link : d_reached)
            for (size_t i = 0; i < n; ++i) {
                const size_t a = d_table->ap_of(k, link) * n + i;
                d_equaliser.add_term(a,
                                     cfloat(std::conj(w[a][d_table->column_of(k, link)]) *
                                            d_inverse_gain[0][k]));
            }
        d_equaliser.end_output(k);
    }
}

// As linear_block::judge(), over the users whose links reach this one's APs.
void link_block::judge_user(const cmatrix<double>& w, size_t user)
{
    const link_table& table = *d_table;
    const size_t n = size.antennas_per_ap;
    double disturbance = 0;
    d_reached.clear();
    for (size_t link = 0; link < size.links(); ++link) {
        const size_t m = table.ap_of(user, link), own = table.column_of(user, link);
        const double noise = noise_power(w, m, own);
        if (noise == 0)
            continue;
        d_reached.push_back(link);
        disturbance += noise;
        for (size_t a = m * n; a < (m + 1) * n; ++a) {
            const cdouble weight = w[a][own], *g = d_g[a];
            for (size_t column = 0, count = table.columns(m); column < count; ++column)
                d_leaks[table.user_at(m, column)] += std::conj(g[column]) * weight;
        }
    }
    const cdouble gain = std::exchange(d_leaks[user], 0);
    for (size_t link : d_reached)
        for (size_t m = table.ap_of(user, link), column = 0, count = table.columns(m);
             column < count;
             ++column)
            disturbance += std::norm(std::exchange(d_leaks[table.user_at(m, column)], 0));
    predict(user, gain, disturbance);
}

void link_block::apply(const data_block& data)
{
    const size_t count = size.data_symbols();
    d_equaliser.apply(dense(data.symbols, count, size.users),
                      dense(data.samples, count, size.antennas()),
                      false);
}

std::unique_ptr<linear_block<double>> make_linear_block(const knowledge& known)
{
    if (!known.size.links_per_user)
        return std::make_unique<linear_block<double>>(known.size);
    // A receiver has about five such matrices.
    const size_t widest = known.statistics->table->widest();
    require_memory(5.0 * sizeof(cdouble) * known.size.antennas() * widest,
                   "a linear receiver with links_per_user, where the links of " +
                       std::to_string(widest) + " users reach one AP,");
    return std::make_unique<link_block>(known);
}

} // namespace gr::cellfree::kernel
