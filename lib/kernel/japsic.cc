// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation.h"
#include "linear_combiner.h"
#include "soft_canceller.h"

#include "simd/operations.h"

#include <cmath>

namespace gr::cellfree::kernel {
namespace {

//! The parallel schedule stops once its squared correction passes this, to stay finite.
constexpr double growth_limit = 1e200;

/*!
 * Joint AP selection and interference cancellation.
 *
 * Every stage is linear in y, so the stages run once per block on a K x K matrix X
 * instead of once per symbol: with the first filter F, the estimates are s = X F^H y.
 */
class japsic final : public linear_combiner
{
public:
    explicit japsic(const network& net)
        : linear_combiner(net),
          d_adapter(net),
          d_filter(d_size.antennas(), d_size.users),
          d_gram(d_size.users, d_size.users),
          d_coupling(d_size.users, d_size.users),
          d_x(d_size.users, d_size.users),
          d_correction(d_size.users, d_size.users),
          d_scratch(d_size.users, d_size.users),
          d_noise(d_size.antennas()),
          d_strength(d_size.users),
          d_scale(d_size.users),
          d_order(d_size.users)
    {
        if (net.has_qam())
            d_soft.emplace(net);
    }

    double multiplications(size_t links, const combiner_settings& settings) const override
    {
        combiner_settings used = adaptation() ? d_adapter.choice() : settings;
        used.soft = settings.soft;
        return used.multiplications(links);
    }

    const adaptation_report* adaptation() const override { return d_adapter.report(); }

private:
    outcome process(const cfloat* samples,
                    const cfloat* state,
                    const combiner_settings& settings,
                    const combiner_output& out) override
    {
        if (settings.adapt == adapt_rule::off) {
            d_adapter.stop();
            return linear_combiner::process(samples, state, settings, out);
        }
        const auto predict = [&](const combiner_settings& candidate) {
            weigh(state, candidate, out);
            return out.predicted;
        };
        linear_combiner::process(
            samples, state, d_adapter.choose(settings, state, std::cref(predict)), out);
        d_adapter.observe(out);
        return d_adapter.report()->reached ? outcome() : event::unreached;
    }

    void postprocess(const cfloat* samples,
                     const combiner_settings&,
                     const combiner_output& out) override
    {
        if (!d_soft)
            throw std::invalid_argument(
                "decisions=soft needs a constellation, but the network "
                "now has Gaussian symbols");
        d_soft->run(samples, d_filter, d_gram, d_order, d_mixing, out);
    }

    outcome make_weights(const block_channel& channel,
                         const combiner_settings& settings,
                         matrix<cdouble>& w) override
    {
        const outcome status = settings.parallel ? run_parallel(channel, settings.stages)
                                                 : run_serial(channel, settings.stages);
        // W = F X^H
        for (size_t i = 0; i < d_size.users; ++i)
            for (size_t k = 0; k < d_size.users; ++k)
                d_scratch[i][k] = std::conj(d_x[k][i]);
        simd::multiply(w, d_filter, d_scratch);
        return status;
    }

    /*!
     * Gauss-Seidel on (B + I) s = V^H Z'^-1 y, with B = V^H Z'^-1 V and a_k = B_kk:
     *
     *     s_k = (v_k^H Z'^-1 y - sum over i != k of B_ki s_i) / (a_k + 1)
     */
    outcome run_serial(const block_channel& channel, size_t stages)
    {
        const size_t users = d_size.users;
        // Z': unselected links count as noise.
        for (size_t a = 0; a < d_size.antennas(); ++a) {
            double unselected = 0;
            for (size_t k = 0; k < users; ++k)
                unselected += std::norm(channel.g[a][k] - channel.v[a][k]);
            d_noise[a] = channel.z[a] + unselected;
        }
        divide_rows(d_filter, channel.v, d_noise);
        simd::multiply_adjoint(d_gram, channel.v, d_filter);

        for (size_t k = 0; k < users; ++k) {
            d_strength[k] = d_gram[k][k].real();
            d_scale[k] = 1 / (d_strength[k] + 1);
            for (size_t i = 0; i < users; ++i)
                d_coupling[k][i] = -d_scale[k] * d_gram[k][i];
            d_coupling[k][k] = 0;
        }
        order_by_falling(d_strength.data(), d_order);

        d_x.set_zero();
        for (size_t stage = 0; stage <= stages; ++stage)
            for (size_t k : d_order) {
                simd::multiply(d_x.row(k), d_coupling.row(k), d_x);
                d_x[k][k] += d_scale[k];
            }
        return {};
    }

    /*!
     * The paper's Tables I and II, a Jacobi iteration:
     *
     *     s_k = v_k^H (y - sum over i != k of g_i s_i) / |v_k|^2
     *
     * It runs on |v_k| s_k, which keeps weak and strong users on one scale.
     */
    outcome run_parallel(const block_channel& channel, size_t stages)
    {
        const size_t users = d_size.users;
        std::fill(d_strength.begin(), d_strength.end(), 0.0);
        for (size_t a = 0; a < d_size.antennas(); ++a)
            for (size_t k = 0; k < users; ++k)
                d_strength[k] += std::norm(channel.v[a][k]);
        for (size_t k = 0; k < users; ++k)
            d_scale[k] = d_strength[k] > 0 ? 1 / std::sqrt(d_strength[k]) : 0;
        for (size_t a = 0; a < d_size.antennas(); ++a)
            for (size_t k = 0; k < users; ++k)
                d_filter[a][k] = d_scale[k] * channel.v[a][k];

        simd::multiply_adjoint(d_coupling, d_filter, channel.g);
        for (size_t k = 0; k < users; ++k) {
            for (size_t i = 0; i < users; ++i)
                d_coupling[k][i] *= -d_scale[i];
            d_coupling[k][k] = 0;
        }

        // X = I + J + J^2 + ...: each stage adds one power of the coupling J.
        d_x.set_identity();
        d_correction.set_identity();
        double size = users, size_before = users;
        for (size_t stage = 1; stage <= stages && size < growth_limit; ++stage) {
            simd::multiply(d_scratch, d_coupling, d_correction);
            std::swap(d_scratch, d_correction);
            size_before = size;
            size = add_correction();
        }
        return size > size_before ? event::diverged : outcome();
    }

    //! Returns the correction's squared Frobenius norm.
    double add_correction()
    {
        double size = 0;
        for (size_t k = 0; k < d_size.users; ++k)
            for (size_t i = 0; i < d_size.users; ++i) {
                d_x[k][i] += d_correction[k][i];
                size += std::norm(d_correction[k][i]);
            }
        return size;
    }

    adapter d_adapter;
    std::optional<soft_canceller> d_soft;
    matrix<cdouble> d_filter;   // F [antenna, user]
    matrix<cdouble> d_gram;     // B
    matrix<cdouble> d_coupling; // [k, i]: how s_i enters s_k
    matrix<cdouble> d_x, d_correction, d_scratch;
    std::vector<double> d_noise, d_strength, d_scale;
    std::vector<size_t> d_order;
};

} // namespace

std::unique_ptr<combiner> make_folded_japsic(const network& net)
{
    return std::make_unique<japsic>(net);
}

} // namespace gr::cellfree::kernel
