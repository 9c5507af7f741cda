// SPDX-License-Identifier: GPL-3.0-or-later
// The centralised receivers that solve for each user on its cluster alone.

#include "cooperation.h"
#include "kernel/detection/japsic/selection.h"
#include "kernel/math/partial_solver.h"
#include "kernel/math/simd/pairs.h"
#include "mmse.h"

#include <cstring>

namespace gr::cellfree::kernel {
namespace {

//! Whom a user's weights suppress, and what they take for the noise.
enum class suppress {
    all_users,          //!< MMSE: with Z
    neighbours,         //!< P-MMSE: with their estimation errors
    neighbours_in_white //!< P-RZF: with I
};

//! w_k = (sum over those users of g_i g_i^H + noise)^-1 g_k, on k's serving APs.
template <suppress Whom>
class partial_mmse final : public linear_rule<double>
{
public:
    explicit partial_mmse(const knowledge& known)
        : d_known(known),
          d_size(known.size),
          d_table(*d_known.statistics->table),
          d_users(d_table, d_size.users),
          d_w(d_size.antennas(), d_table.widest()),
          d_rounded(d_w.rows, d_w.cols),
          d_noise(d_size.antennas_per_ap),
          d_factors(d_size.antennas_per_ap)
    {
        known.statistics->require_gains("a receiver on clusters");
    }

    bool weigh(linear_block<double>& block, const settings&) override
    {
        const selection_rule rule(block.in);
        const bool is_new = !d_links || d_links->clustered != rule.selects() ||
                            (d_is_given && !rule.given);
        if (is_new)
            d_links.emplace(d_known, rule.selects());
        if ((d_is_given = rule.given))
            d_links->assign(rule.given);
        if (is_new || d_is_given)
            make_room();
        // Estimates from the pilots alone have the same noise in every block.
        if (d_links->scale_to(block.z()) || Whom == suppress::all_users)
            d_is_white = whiten(block);
        if (!d_is_white)
            return false;

        simd::vectorised([&] {
            for (size_t a = 0; a < d_rounded.rows; ++a)
                simd::for_each(
                    2 * d_rounded.cols,
                    [to = simd::parts(d_rounded[a]),
                     from = simd::parts(block.g()[a])](size_t i) { to[i] = from[i]; });
        });
        d_products = 0;
        for (size_t k : d_table.user_order()) {
            if (d_links->aps_of[k].empty())
                continue;
            list_users(k);
            if (!weigh_user(*d_single, d_rounded, k))
                weigh_user(*d_double, block.g(), k);
        }
        block.use_weights(d_w);
        return true;
    }

    double multiplications(size_t links, const settings&) const override
    {
        return links + d_products / d_size.data_symbols();
    }

private:
    void make_room()
    {
        const size_t n = d_size.antennas_per_ap;
        size_t rows = 1, users = Whom == suppress::all_users ? d_size.users : 1;
        d_whitening.resize(d_size.users);
        for (size_t k = 0; k < d_size.users; ++k) {
            d_whitening[k].resize(d_links->aps_of[k].size() * n * n);
            rows = std::max(rows, d_links->aps_of[k].size() * n);
            users = std::max(users, d_links->neighbours_of[k].size());
        }
        d_single.emplace(rows, users);
        d_double.emplace(rows, users);
        d_w.set_zero();
    }

    bool whiten(const linear_block<double>& block)
    {
        const size_t n = d_size.antennas_per_ap;
        for (size_t k = 0; k < d_size.users; ++k)
            for (size_t index = 0; index < d_links->aps_of[k].size(); ++index) {
                if (Whom == suppress::all_users)
                    block.z().get(d_links->aps_of[k][index].ap, d_noise);
                else if (Whom == suppress::neighbours)
                    d_links->neighbour_noise(k, index, d_noise);
                else
                    d_noise.set_identity();
                if (!d_factors.factor(d_noise))
                    return false;
                for (size_t i = 0; i < n * n; ++i)
                    d_whitening[k][index * n * n + i] =
                        d_factors.inverse_root()(i / n, i % n);
            }
        return true;
    }

    //! User k comes last.
    void list_users(size_t k)
    {
        d_users.clear();
        for (size_t i = 0; Whom == suppress::all_users && i < d_size.users; ++i)
            if (i != k)
                d_users.add(i);
        for (size_t i : d_links->neighbours_of[k])
            d_users.add(i);
    }

    //! In place: L^-1 is lower triangular, so each AP's last row goes first.
    template <class T>
    void whiten_rows(padded_view<std::complex<T>> channel, const cdouble* whitening) const
    {
        const size_t n = d_size.antennas_per_ap;
        simd::in_pairs<T>([=](auto pairs) {
            for (size_t first = 0; first < channel.rows; first += n)
                for (size_t i = n; i-- > 0;) {
                    const cdouble* factors = whitening + (first + i) * n;
                    std::complex<T>* row = channel[first + i];
                    const T own = factors[i].real();
                    for (size_t u = 0; u < channel.cols; u += pairs.count)
                        pairs.store(row + u, own * pairs.load(row + u));
                    for (size_t j = 0; j < i; ++j) {
                        const std::complex<T> factor(factors[j]),
                            *other = channel[first + j];
                        for (size_t u = 0; u < channel.cols; u += pairs.count)
                            pairs.store(row + u,
                                        pairs.load(row + u) +
                                            pairs.times(factor, pairs.load(other + u)));
                    }
                }
        });
    }

    //! False if precision T is not enough.
    template <class T>
    bool weigh_user(partial_solver<T>& solver, const cmatrix<T>& estimates, size_t k)
    {
        const auto& aps = d_links->aps_of[k];
        const size_t n = d_size.antennas_per_ap, users = d_users.members().size(),
                     rows = aps.size() * n;
        const auto channel = solver.channel(rows, users);
        for (size_t index = 0; index < aps.size(); ++index)
            for (size_t i = 0; i < n; ++i) {
                const std::complex<T>* g = estimates[aps[index].ap * n + i];
                std::complex<T>* row = channel[index * n + i];
                if (!d_table.is_dense())
                    std::memset(simd::parts(row), 0, users * sizeof *row);
                d_users.at(aps[index].ap, [=](size_t place, size_t column) {
                    std::memcpy(simd::parts(row + place), g + column, sizeof *g);
                });
            }
        whiten_rows(channel, d_whitening[k].data());

        const std::complex<T>* white = solver.solve(rows, users);
        if (!white)
            return false;
        for (size_t index = 0; index < aps.size(); ++index)
            for (size_t j = 0; j < n; ++j) {
                cdouble sum = 0;
                for (size_t i = j; i < n; ++i)
                    sum += std::conj(d_whitening[k][(index * n + i) * n + j]) *
                           cdouble(white[index * n + i]);
                d_w[aps[index].ap * n + j][aps[index].column] = sum;
            }
        const size_t whitening = Whom == suppress::neighbours_in_white ? 0 : n;
        d_products += users * (rows * (users + 1.0 + whitening) + users * users / 2.0);
        return true;
    }

    const knowledge d_known;
    const dimensions d_size;
    const link_table& d_table;
    std::optional<cooperation> d_links;
    bool d_is_given = false; // Whether d_links follow a selection of the user's
    user_set d_users;
    cmatrix<double> d_w;      // [antenna, column]
    cmatrix<float> d_rounded; // The estimates
    // [user][serving AP, N, N]: L^-1, for the noise L L^H
    std::vector<std::vector<cdouble>> d_whitening;
    bool d_is_white = false;
    std::optional<partial_solver<float>> d_single;
    std::optional<partial_solver<double>> d_double;
    small_matrix d_noise;
    cholesky d_factors;
    double d_products = 0;
};

} // namespace

std::unique_ptr<detector> make_mmse_on_clusters(const knowledge& known)
{
    return in_double_precision<partial_mmse<suppress::all_users>>(known);
}

receiver_entry pmmse_receiver()
{
    return receiver_entry{
        "pmmse",
        "P-MMSE",
        "Partial MMSE: each user suppresses only those who share an AP with it.",
        in_double_precision<partial_mmse<suppress::neighbours>>,
        { { &options::select }, { { "select", "cluster" } } }
    }.also_sparse();
}

receiver_entry przf_receiver()
{
    return receiver_entry{
        "przf",
        "P-RZF",
        "Partial regularised zero forcing: pmmse without the estimation errors.",
        in_double_precision<partial_mmse<suppress::neighbours_in_white>>,
        { { &options::select }, { { "select", "cluster" } } }
    }.also_sparse();
}

} // namespace gr::cellfree::kernel
