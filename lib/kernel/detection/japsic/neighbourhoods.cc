// SPDX-License-Identifier: GPL-3.0-or-later
#include "neighbourhoods.h"

#include "kernel/detection/figures.h"
#include "kernel/math/simd/vectorised.h"

#include <functional>

namespace gr::cellfree::kernel {
namespace {

//! The mean share of a user's coupling that may lie outside its neighbourhood.
constexpr double max_neglected_share = 0.01;

} // namespace

neighbourhoods::neighbourhoods(size_t users)
    : d_users(users),
      d_members((users + lanes) * size, nobody),
      d_ranked(users),
      d_gram(size * size),
      d_own(size),
      d_solution(size)
{
}

bool neighbourhoods::find(const sparse_links& links, const std::vector<size_t>& turn)
{
    double neglected = 0;
    for (size_t k = 0; k < d_users; ++k) {
        const auto others = links.overlapping(k);
        const auto begin = d_ranked.begin(), end = begin + others.cols;
        double total = 1e-30, kept = total;
        for (size_t j = 0; j < others.cols; ++j) {
            const uint32_t i = others.data[j];
            d_ranked[j] = {
                std::norm(cdouble(links.gram()[k][i])) / (links.strength()[i] + 1), i
            };
            total += d_ranked[j].first;
        }
        const size_t count = std::min(others.cols, size - 1);
        std::nth_element(begin, begin + count, end, std::greater<>());

        uint32_t* members = &d_members[k * size];
        std::fill_n(members, size, nobody);
        for (size_t j = 0; j < count; ++j) {
            members[j] = d_ranked[j].second;
            kept += d_ranked[j].first;
        }
        members[count] = k;
        std::sort(members, members + count + 1, [&](uint32_t a, uint32_t b) {
            return turn[a] > turn[b];
        });
        neglected += 1 - kept / total;
    }
    return neglected <= max_neglected_share * d_users;
}

void neighbourhoods::load(const sparse_links& links, size_t first_user)
{
    for (size_t lane = 0; lane < lanes; ++lane) {
        const uint32_t* members = &d_members[(first_user + lane) * size];
        for (size_t j = 0; j < size; ++j) {
            d_own[j].re[lane] = members[j] == first_user + lane;
            number* row = &d_gram[j * size];
            for (size_t i = 0; i <= j; ++i) {
                const cfloat b =
                    members[j] == nobody ? 0 : links.gram()[members[j]][members[i]];
                row[i].re[lane] = b.real();
                row[i].im[lane] = b.imag();
            }
            row[j].im[lane] = 0;
        }
    }
    for (size_t j = 0; j < size; ++j)
        for (size_t i = 0; i < j; ++i) {
            const number below = d_gram[j * size + i];
            number& above = d_gram[i * size + j];
            for (size_t lane = 0; lane < lanes; ++lane) {
                above.re[lane] = below.re[lane];
                above.im[lane] = -below.im[lane];
            }
        }
    std::fill(d_solution.begin(), d_solution.end(), number{});
}

neighbourhoods::number neighbourhoods::row_times_solution(size_t row) const
{
    number by_real{}, by_imag{};
    for (size_t i = 0; i < size; ++i) {
        const number &b = d_gram[row * size + i], &t = d_solution[i];
#pragma omp simd
        for (size_t lane = 0; lane < lanes; ++lane) {
            by_real.re[lane] += b.re[lane] * t.re[lane];
            by_real.im[lane] += b.re[lane] * t.im[lane];
            by_imag.re[lane] += b.im[lane] * t.im[lane];
            by_imag.im[lane] += b.im[lane] * t.re[lane];
        }
    }
    for (size_t lane = 0; lane < lanes; ++lane) {
        by_real.re[lane] -= by_imag.re[lane];
        by_real.im[lane] += by_imag.im[lane];
    }
    return by_real;
}

// B is Hermitian, so the stages in reverse order, fed user k alone, give t = x^H.
void neighbourhoods::predict(const sparse_links& links,
                             size_t stages,
                             const channel_state& state,
                             cfloat* inverse_gain,
                             float* sinr)
{
    simd::vectorised([&] {
        for (size_t first = 0; first < d_users; first += lanes) {
            load(links, first);
            for (size_t step = 0; step < (stages + 1) * size; ++step) {
                const size_t j = step % size;
                const number sum = row_times_solution(j);
                number& t = d_solution[j];
#pragma omp simd
                for (size_t lane = 0; lane < lanes; ++lane) {
                    const float scale = 1 / (d_gram[j * size + j].re[lane] + 1);
                    t.re[lane] += (d_own[j].re[lane] - sum.re[lane] - t.re[lane]) * scale;
                    t.im[lane] -= (sum.im[lane] + t.im[lane]) * scale;
                }
            }

            cdouble gain[lanes] = {};
            double disturbance[lanes] = {};
            for (size_t j = 0; j < size; ++j) {
                const number sum = row_times_solution(j), &t = d_solution[j];
                for (size_t lane = 0; lane < lanes; ++lane) {
                    const cdouble mix(sum.re[lane], sum.im[lane]);
                    gain[lane] += double(d_own[j].re[lane]) * mix;
                    disturbance[lane] += (1 - d_own[j].re[lane]) * std::norm(mix) +
                                         t.re[lane] * mix.real() +
                                         t.im[lane] * mix.imag();
                }
            }
            for (size_t lane = 0, k = first; lane < lanes && k < d_users; ++lane, ++k) {
                const prediction result(
                    gain[lane], disturbance[lane], state.mixing_of(k));
                sinr[k] = result.sinr;
                inverse_gain[k] = cfloat(result.inverse_gain);
            }
        }
    });
}

} // namespace gr::cellfree::kernel
