// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_canceller.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"
#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {
namespace {

constexpr size_t sweeps = 3;

} // namespace

soft_canceller::soft_canceller(const dimensions& size)
    : d_size(size),
      d_noise(d_size.users),
      d_filter(d_size.antennas(), d_size.users),
      d_coupling(d_size.users, d_size.users),
      d_leakage(d_size.users, d_size.users),
      d_by_symbol(d_size.data_symbols(), d_size.users),
      d_matched(d_size.users, round_up(d_size.data_symbols(), span)),
      d_x(d_matched.rows, d_matched.cols),
      d_variance(d_matched.rows, d_matched.cols),
      d_posterior(d_size.users)
{
}

template <class T>
void soft_canceller::prepare(const cmatrix<T>& filter,
                             const cmatrix<T>& gram,
                             const float* predicted)
{
    simd::vectorised([&, users = d_size.users] {
        for (size_t k = 0; k < users; ++k) {
            const T scale = predicted[k] > 0 ? 1 / gram[k][k].real() : 0;
            d_noise[k] = scale;
            for (size_t i = 0; i < users; ++i) {
                d_coupling[k][i] = cfloat(-scale * gram[k][i]);
                d_leakage[k][i] = std::norm(d_coupling[k][i]);
            }
            d_coupling[k][k] = d_leakage[k][k] = 0;
        }
        for (size_t a = 0; a < filter.rows; ++a) {
            const T* from = simd::parts(filter[a]);
            float *to = simd::parts(d_filter[a]), *scale = d_noise.data();
#pragma omp simd simdlen(8)
            for (size_t k = 0; k < users; ++k) {
                to[2 * k] = scale[k] * from[2 * k];
                to[2 * k + 1] = -scale[k] * from[2 * k + 1];
            }
        }
    });
}

template void
soft_canceller::prepare(const cmatrix<float>&, const cmatrix<float>&, const float*);
template void
soft_canceller::prepare(const cmatrix<double>&, const cmatrix<double>&, const float*);

void soft_canceller::symbols::load(const cfloat* values, float their_variance)
{
    const float* parts = reinterpret_cast<const float*>(values);
    simd::for_each(span, [=](size_t t) {
        re[t] = parts[2 * t];
        im[t] = parts[2 * t + 1];
        variance[t] = their_variance;
    });
}

// x += coupling m, and its variance += |coupling|^2 u
template <class Vector>
void soft_canceller::cancel_others(size_t user, symbols& x) const
{
    constexpr size_t at_once = 3, lanes = sizeof(Vector) / sizeof(float);
    const auto vectors = [](const float* plane, size_t first) {
        return reinterpret_cast<Vector*>(const_cast<float*>(plane + first));
    };
    for (size_t first = 0; first < span; first += at_once * lanes) {
        Vector re[at_once] = {}, im[at_once] = {}, variance[at_once] = {};
        for (size_t i = 0; i < d_size.users; ++i) {
            const symbols& m = d_posterior[i];
            const float c = d_coupling[user][i].real(), d = d_coupling[user][i].imag();
#pragma GCC unroll 3
            for (size_t v = 0; v < at_once; ++v) {
                // Unless they are volatile, the compiler loads each of these twice.
                const volatile Vector *real = vectors(m.re, first),
                                      *imag = vectors(m.im, first);
                const Vector a = real[v], b = imag[v];
                re[v] = re[v] + c * a - d * b;
                im[v] = im[v] + c * b + d * a;
                variance[v] += d_leakage[user][i] * vectors(m.variance, first)[v];
            }
        }
#pragma GCC unroll 3
        for (size_t v = 0; v < at_once; ++v) {
            vectors(x.re, first)[v] += re[v];
            vectors(x.im, first)[v] += im[v];
            vectors(x.variance, first)[v] += variance[v];
        }
    }
}

void soft_canceller::run(const detector_input& in,
                         const std::vector<size_t>& order,
                         const data_block& data,
                         float* predicted)
{
    const size_t users = d_size.users, count = d_size.data_symbols();
    const auto output = dense(data.symbols, count, users);
    simd::multiply(d_by_symbol, dense(data.samples, count, d_size.antennas()), d_filter);
    simd::transpose(d_matched, d_by_symbol);
    simd::transpose(d_x, output);

    simd::vectorised([&](auto target) {
        symbols x;
        for (size_t first = 0; first < count; first += span) {
            // Starting from the linear result matters: from m = 0 the sweeps get stuck.
            for (size_t k = 0; k < users; ++k) {
                x.load(d_x[k] + first, error_variance(predicted[k]));
                decide_softly(in.modulation->qam(k), x, d_posterior[k], span);
                std::copy_n(x.variance, span, d_variance[k] + first);
            }
            for (size_t sweep = 1; sweep <= sweeps; ++sweep)
                for (size_t k : order) {
                    if (predicted[k] == 0)
                        continue;
                    x.load(d_matched[k] + first, d_noise[k] + in.state.mixing_of(k));
                    cancel_others<typename decltype(target)::floats>(k, x);
                    decide_softly(in.modulation->qam(k), x, d_posterior[k], span);
                    if (sweep < sweeps)
                        continue;
                    // The output is x, never m: posterior means would flatter every
                    // meter.
                    simd::for_each(span,
                                   [&x, to = simd::parts(d_x[k] + first)](size_t t) {
                                       to[2 * t] = x.re[t];
                                       to[2 * t + 1] = x.im[t];
                                   });
                    std::copy_n(x.variance, span, d_variance[k] + first);
                }
        }
        for (size_t k = 0; k < users; ++k) {
            const float* variance = d_variance[k];
            float total = 0;
#pragma omp simd reduction(+ : total)
            for (size_t t = 0; t < count; ++t)
                total += variance[t];
            predicted[k] = predicted[k] > 0 ? count / total : 0;
        }
    });
    simd::transpose(output, d_x.part(0, 0, users, count));
    if (data.variance)
        simd::transpose(dense(data.variance, count, users),
                        d_variance.part(0, 0, users, count),
                        [](float value) { return value; });
}

} // namespace gr::cellfree::kernel
