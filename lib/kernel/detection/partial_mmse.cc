// SPDX-License-Identifier: GPL-3.0-or-later
// The centralised receivers that solve for each user on its cluster alone.

#include "cooperation.h"
#include "linear_combiner.h"
#include "kernel/math/partial_solver.h"
#include "receivers.h"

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
    explicit partial_mmse(const network::sptr& net)
        : d_network(net),
          d_size(net->size()),
          d_solver(d_size.antennas(), d_size.users),
          d_w(d_size.antennas(), d_size.users),
          d_whitening(d_size.antennas(), d_size.antennas_per_ap),
          d_rows(d_size.antennas_per_ap, d_size.users),
          d_noise(d_size.antennas_per_ap),
          d_factors(d_size.antennas_per_ap)
    {
        net->require_gains("a receiver on clusters");
        d_users.reserve(d_size.users);
    }

    bool weigh(linear_block<double>& block, const combiner_settings& settings) override
    {
        if (!d_links || d_links->clustered != settings.cluster)
            d_links.emplace(*d_network, settings.cluster);
        d_links->scale_to(block.z());
        d_w.set_zero();
        d_products = 0;
        for (size_t k = 0; k < d_size.users; ++k)
            weigh_user(block, k);
        block.use_weights(d_w);
        return true;
    }

    double multiplications(size_t links, const combiner_settings&) const override
    {
        return links + d_products / d_size.data_symbols();
    }

private:
    void weigh_user(const linear_block<double>& block, size_t k)
    {
        const size_t n = d_size.antennas_per_ap;
        const std::vector<size_t>& aps = d_links->aps_of[k];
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
            d_factors.factor_anyway(d_noise);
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
    }

    const network::sptr d_network;
    const dimensions d_size;
    std::optional<cooperation> d_links;
    partial_solver d_solver;
    cmatrix<double> d_w, d_whitening, d_rows;
    small_matrix d_noise;
    cholesky d_factors;
    std::vector<size_t> d_users;
    double d_products = 0;
};

//! With all APs one solve serves all users; on clusters each needs its own.
class mmse_by_selection final : public combiner
{
public:
    explicit mmse_by_selection(const network::sptr& net)
        : d_network(net), d_on_all(make_mmse_on_all_aps(net))
    {
    }

    outcome combine(const combiner_input& in,
                    const combiner_settings& settings,
                    const combiner_output& out) override
    {
        if (settings.cluster && !d_on_clusters)
            d_on_clusters =
                make_linear_combiner<partial_mmse<suppress::all_users>>(d_network);
        return (settings.cluster ? d_on_clusters : d_on_all)->combine(in, settings, out);
    }

    double multiplications(size_t links, const combiner_settings& settings) const override
    {
        return (settings.cluster ? d_on_clusters : d_on_all)
            ->multiplications(links, settings);
    }

private:
    const network::sptr d_network;
    std::unique_ptr<combiner> d_on_all, d_on_clusters;
};

} // namespace

std::unique_ptr<combiner> make_mmse(const network::sptr& net)
{
    return std::make_unique<mmse_by_selection>(net);
}

std::unique_ptr<combiner> make_pmmse(const network::sptr& net)
{
    return make_linear_combiner<partial_mmse<suppress::neighbours>>(net);
}

std::unique_ptr<combiner> make_przf(const network::sptr& net)
{
    return make_linear_combiner<partial_mmse<suppress::neighbours_in_white>>(net);
}

} // namespace gr::cellfree::kernel
