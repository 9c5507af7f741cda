// SPDX-License-Identifier: GPL-3.0-or-later
// The centralised receivers that solve for each user on its cluster alone.

#include "cooperation.h"
#include "kernel/detection/japsic/selection.h"
#include "kernel/math/partial_solver.h"
#include "mmse.h"

#include <numeric>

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
          d_solver(d_size.antennas(), d_size.users),
          d_w(d_size.antennas(), d_size.users),
          d_whitening(d_size.antennas(), d_size.antennas_per_ap),
          d_rows(d_size.antennas_per_ap, d_size.users),
          d_noise(d_size.antennas_per_ap),
          d_factors(d_size.antennas_per_ap)
    {
        known.statistics->require_gains("a receiver on clusters");
        d_users.reserve(d_size.users);
    }

    bool weigh(linear_block<double>& block, const settings&) override
    {
        const selection_rule rule(block.in);
        if (!d_links || d_links->clustered != rule.selects() ||
            (d_is_given && !rule.given))
            d_links.emplace(d_known, rule.selects());
        if ((d_is_given = rule.given))
            d_links->assign(rule.given);
        d_links->scale_to(block.z());
        d_w.set_zero();
        d_products = 0;
        for (size_t k = 0; k < d_size.users; ++k)
            if (!weigh_user(block, k))
                return false;
        block.use_weights(d_w);
        return true;
    }

    double multiplications(size_t links, const settings&) const override
    {
        return links + d_products / d_size.data_symbols();
    }

private:
    bool weigh_user(const linear_block<double>& block, size_t k)
    {
        const size_t n = d_size.antennas_per_ap;
        const std::vector<size_t>& aps = d_links->aps_of[k];
        if (aps.empty())
            return true;
        d_users = d_links->neighbours_of[k];
        if (Whom == suppress::all_users) {
            d_users.resize(d_size.users);
            std::iota(d_users.begin(), d_users.end(), 0);
            std::swap(d_users[k], d_users.back());
        }
        const size_t users = d_users.size(), rows = aps.size() * n;

        for (size_t index = 0; index < aps.size(); ++index) {
            if (Whom == suppress::all_users)
                block.z().get(aps[index], d_noise);
            else if (Whom == suppress::neighbours)
                d_links->neighbour_noise(k, index, d_noise);
            else
                d_noise.set_identity();
            if (!d_factors.factor(d_noise))
                return false;
            for (size_t i = 0; i < n; ++i) {
                for (size_t j = 0; j <= i; ++j)
                    d_whitening[index * n + i][j] = d_factors.inverse_root()(i, j);
                for (size_t column = 0; column < users; ++column)
                    d_rows[i][column] = block.g()[aps[index] * n + i][d_users[column]];
            }
            simd::multiply(d_solver.channel().part(index * n, 0, n, users),
                           d_whitening.part(index * n, 0, n, n),
                           d_rows);
        }

        const cdouble* white = d_solver.solve(rows, users);
        for (size_t row = 0; row < rows; ++row)
            for (size_t j = 0; j <= row % n; ++j)
                d_w[aps[row / n] * n + j][k] +=
                    std::conj(d_whitening[row][j]) * white[row];
        const size_t whitening = Whom == suppress::neighbours_in_white ? 0 : n;
        d_products += users * (rows * (users + 1.0 + whitening) + users * users / 2.0);
        return true;
    }

    const knowledge d_known;
    const dimensions d_size;
    std::optional<cooperation> d_links;
    bool d_is_given = false; // Whether d_links follow a selection of the user's
    partial_solver d_solver;
    cmatrix<double> d_w, d_whitening, d_rows;
    small_matrix d_noise;
    cholesky d_factors;
    std::vector<size_t> d_users;
    double d_products = 0;
};

} // namespace

std::unique_ptr<detector> make_mmse_on_clusters(const knowledge& known)
{
    return in_double_precision<partial_mmse<suppress::all_users>>(known);
}

receiver_entry pmmse_receiver()
{
    return { "pmmse",
             "P-MMSE",
             "Partial MMSE: each user suppresses only those who share an AP with it.",
             in_double_precision<partial_mmse<suppress::neighbours>>,
             { { &options::select }, { { "select", "cluster" } } } };
}

receiver_entry przf_receiver()
{
    return { "przf",
             "P-RZF",
             "Partial regularised zero forcing: pmmse without the estimation errors.",
             in_double_precision<partial_mmse<suppress::neighbours_in_white>>,
             { { &options::select }, { { "select", "cluster" } } } };
}

} // namespace gr::cellfree::kernel
