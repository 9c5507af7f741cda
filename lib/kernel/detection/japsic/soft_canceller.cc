// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_canceller.h"

#include "kernel/math/simd/vectorised.h"
#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {
namespace {

constexpr size_t sweeps = 3;

} // namespace

soft_canceller::soft_canceller(const dimensions& size)
    : d_size(size),
      d_noise(d_size.users),
      d_demapper(d_size.data_symbols()),
      d_filter(d_size.antennas(), d_size.users),
      d_matched(d_size.data_symbols(), d_size.users),
      d_coupling(d_size.users, d_size.users),
      d_leakage(d_size.users, d_size.users),
      d_mean(d_size.users, d_size.data_symbols()),
      d_uncertainty(d_size.users, (d_size.data_symbols() + 1) / 2),
      d_x(1, d_size.data_symbols()),
      d_variance(1, d_uncertainty.cols)
{
}

template <class T>
void soft_canceller::prepare(const cmatrix<T>& filter,
                             const cmatrix<T>& gram,
                             const float* predicted)
{
    const size_t users = d_size.users;
    for (size_t k = 0; k < users; ++k) {
        const T scale = predicted[k] > 0 ? 1 / gram[k][k].real() : 0;
        d_noise[k] = scale;
        for (size_t a = 0; a < d_size.antennas(); ++a)
            d_filter[a][k] = cfloat(scale * std::conj(filter[a][k]));
        for (size_t i = 0; i < users; ++i) {
            d_coupling[k][i] = i == k ? 0 : cfloat(-scale * gram[k][i]);
            d_leakage[k][i] = std::norm(d_coupling[k][i]);
        }
    }
}

template void
soft_canceller::prepare(const cmatrix<float>&, const cmatrix<float>&, const float*);
template void
soft_canceller::prepare(const cmatrix<double>&, const cmatrix<double>&, const float*);

void soft_canceller::run(const detector_input& in,
                         const std::vector<size_t>& order,
                         const data_block& data,
                         float* predicted)
{
    const size_t users = d_size.users, count = d_size.data_symbols();
    simd::multiply(d_matched, dense(data.samples, count, d_size.antennas()), d_filter);
    // Starting from the linear result matters: from m = 0 the sweeps get stuck.
    for (size_t k = 0; k < users; ++k) {
        const float variance = error_variance(predicted[k]);
        d_demapper.observe(
            in.modulation->qam(k), { data.symbols + k, users }, { &variance, 0 });
        d_demapper.moments({ d_mean[k] }, uncertainty(k));
    }

    cfloat* x = d_x[0];
    float* variance = reinterpret_cast<float*>(d_variance[0]);
    for (size_t sweep = 1; sweep <= sweeps; ++sweep)
        for (size_t k : order) {
            if (predicted[k] == 0)
                continue;
            for (size_t t = 0; t < count; ++t)
                x[t] = d_matched[t][k];
            std::fill_n(variance, count, d_noise[k] + in.state.mixing_of(k));
            simd::multiply_add(d_x, d_coupling.row(k), d_mean);
            simd::multiply_add(d_variance, d_leakage.row(k), d_uncertainty);
            d_demapper.observe(in.modulation->qam(k), { x }, { variance });
            d_demapper.moments({ d_mean[k] }, uncertainty(k));
            if (sweep < sweeps)
                continue;

            // The output is x, never m: posterior means would flatter every meter.
            double total = 0;
            for (size_t t = 0; t < count; ++t) {
                data.symbols[t * users + k] = x[t];
                total += variance[t];
                if (data.variance)
                    data.variance[t * users + k] = variance[t];
            }
            predicted[k] = count / total;
        }
}

} // namespace gr::cellfree::kernel
