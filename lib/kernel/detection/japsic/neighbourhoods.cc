// SPDX-License-Identifier: GPL-3.0-or-later
#include "neighbourhoods.h"

#include "kernel/detection/figures.h"
#include "kernel/math/simd/vectorised.h"

#include <functional>

namespace gr::cellfree::kernel {
namespace {

//! The mean share of a user's coupling that may lie outside its neighbourhood.
constexpr double max_neglected_share = 0.01;

//! With a mean of more others at a user's APs, no few of them can stand for the rest.
constexpr size_t most_overlapping = 256;

} // namespace

neighbourhoods::neighbourhoods(size_t users)
    : d_users(users),
      d_couplings(users, users * (std::min(users, most_overlapping) + 1)),
      d_index(users, nobody),
      d_members((users + lanes) * size, nobody),
      d_ranked(users),
      d_gram(size * (size + 1)),
      d_own(size),
      d_solution(size)
{
}

bool neighbourhoods::form_gram(const sparse_links& links)
{
    std::vector<coupling>& all = d_couplings.items;
    all.clear();
    for (uint32_t k = 0; k < d_users; ++k) {
        if (all.size() > d_users * most_overlapping)
            return false;
        for (const auto& one : links.of_turn(k))
            for (const auto& [other, v] : links.at_antenna(one.antenna)) {
                if (other == k)
                    continue;
                if (d_index[other] == nobody) {
                    d_index[other] = all.size();
                    all.push_back({ other, 0 });
                }
                all[d_index[other]].value += one.filter * v;
            }
        d_couplings.end_list(k);
        for (const coupling& one : d_couplings[k])
            d_index[one.turn] = nobody;
    }
    return true;
}

bool neighbourhoods::find(const sparse_links& links)
{
    if (!form_gram(links))
        return false;
    double neglected = 0;
    for (size_t k = 0; k < d_users; ++k) {
        const auto others = d_couplings[k];
        const auto begin = d_ranked.begin(), end = begin + others.size();
        double total = 1e-30, kept = total;
        for (size_t j = 0; j < others.size(); ++j) {
            const auto [i, b] = others.first[j];
            d_ranked[j] = { std::norm(cdouble(b)) / (links.strength(i) + 1), i };
            total += d_ranked[j].first;
        }
        const size_t count = std::min(others.size(), size - 1);
        std::nth_element(begin, begin + count, end, std::greater<>());

        uint32_t* members = &d_members[k * size];
        std::fill_n(members, size, nobody);
        for (size_t j = 0; j < count; ++j) {
            members[j] = d_ranked[j].second;
            kept += d_ranked[j].first;
        }
        members[count] = k;
        std::sort(members, members + count + 1, std::greater<>());
        neglected += 1 - kept / total;
    }
    return neglected <= max_neglected_share * d_users;
}

void neighbourhoods::load(const sparse_links& links, size_t first_turn)
{
    std::fill(d_gram.begin(), d_gram.end(), number{});
    for (size_t lane = 0; lane < lanes; ++lane) {
        const uint32_t* members = &d_members[(first_turn + lane) * size];
        const size_t count = std::find(members, members + size, nobody) - members;
        for (size_t j = 0; j < size; ++j)
            d_own[j].re[lane] = members[j] == first_turn + lane;
        for (size_t j = 0; j < count; ++j)
            d_index[members[j]] = j;
        for (size_t j = 0; j < count; ++j) {
            number* row = &d_gram[j * (size + 1)];
            row[j].re[lane] = links.strength(members[j]);
            for (const auto& [other, b] : d_couplings[members[j]]) {
                number& entry = row[std::min<size_t>(d_index[other], size)];
                entry.re[lane] = b.real();
                entry.im[lane] = b.imag();
            }
        }
        for (size_t j = 0; j < count; ++j)
            d_index[members[j]] = nobody;
    }
    std::fill(d_solution.begin(), d_solution.end(), number{});
}

neighbourhoods::number neighbourhoods::row_times_solution(size_t row) const
{
    number by_real{}, by_imag{};
    for (size_t i = 0; i < size; ++i) {
        const number &b = d_gram[row * (size + 1) + i], &t = d_solution[i];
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
                    const float scale = 1 / (d_gram[j * (size + 1) + j].re[lane] + 1);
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
            for (size_t lane = 0; lane < lanes && first + lane < d_users; ++lane) {
                const size_t k = links.user_of(first + lane);
                const prediction result(
                    gain[lane], disturbance[lane], state.mixing_of(k));
                sinr[k] = result.sinr;
                inverse_gain[k] = cfloat(result.inverse_gain);
            }
        }
    });
}

} // namespace gr::cellfree::kernel
