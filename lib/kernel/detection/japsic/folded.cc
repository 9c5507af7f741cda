// SPDX-License-Identifier: GPL-3.0-or-later
#include "japsic.h"
#include "kernel/detection/figures.h"
#include "kernel/detection/linear/linear_detector.h"
#include "kernel/math/hermitian_solver.h"
#include "kernel/math/simd/vectorised.h"
#include "soft_canceller.h"

#include <cmath>
#include <utility>

namespace gr::cellfree::kernel {
namespace {

//! The parallel schedule stops once its squared correction passes this, to stay finite.
constexpr double growth_limit = 1e200;
//! For cancels_cleanly(). Empirical, and checked against double precision on the preset
//! paper.
constexpr double cancellation_limit = 4000;

/*!
 * Every stage of equations.cc is linear in y, so they can run once per block on a K x K
 * matrix X instead of once per symbol: with the first filter F, the estimates are s = X
 * F^H y.
 */
template <class T>
class folded_japsic final : public linear_rule<T>
{
public:
    explicit folded_japsic(const knowledge& known)
        : d_users(known.size.users),
          d_noise(known.size),
          d_filter(known.size.antennas(), d_users),
          d_w(known.size.antennas(), d_users),
          d_gram(d_users, d_users),
          d_x(d_users, d_users),
          d_coupling(d_users, d_users),
          d_correction(d_users, d_users),
          d_square(d_users, d_users),
          d_scratch(d_users, d_users),
          d_strength(d_users),
          d_order(d_users)
    {
    }

    bool weigh(linear_block<T>& block, const settings& chosen) override
    {
        if (chosen.is(options::decisions, "soft"))
            refuse_prior(block.in, "decisions=soft");
        const bool parallel = chosen.is(options::schedule, "parallel");
        constexpr bool single = std::is_same_v<T, float>;
        if (single && parallel)
            return false;
        d_status = {};
        if (parallel)
            run_parallel(block, chosen.count(options::stages));
        else if (d_noise.add_links(block.z(), block.g(), block.v()))
            run_serial(block, chosen.count(options::stages));
        else
            return false;
        if (single && !well_conditioned(d_gram, d_scratch))
            return false;
        simd::multiply(d_w, d_filter, d_scratch);
        block.use_weights(d_w);
        return !single || cancels_cleanly(block.out.predicted);
    }

    bool decide(linear_block<T>& block, const data_block& data) override
    {
        if (!block.in.chosen->is(options::decisions, "soft"))
            return false;
        block.in.modulation->require_qam("decisions=soft");
        if (!d_soft)
            d_soft.emplace(block.size);
        d_soft->prepare(d_filter, d_gram, block.out.predicted);
        d_soft->run(block.in, d_order, data, block.out.predicted);
        return true;
    }

    outcome status() const override { return d_status; }

private:
    //! What is left of a strong user must stand well above the rounding of all users'
    //! sum.
    bool cancels_cleanly(const float* sinr) const
    {
        const double total = std::accumulate(d_strength.begin(), d_strength.end(), 0.0);
        for (size_t k = 0; k < d_users; ++k)
            if (total * d_strength[k] > std::pow(cancellation_limit * (1 + sinr[k]), 2))
                return false;
        return true;
    }

    /*!
     * Gauss-Seidel on (B + I) s = V^H Z'^-1 y, with B = V^H Z'^-1 V and a_k = B_kk:
     *
     *     s_k = (v_k^H Z'^-1 y - sum over i != k of B_ki s_i) / (a_k + 1)
     *
     * Like run_parallel(), it leaves X^H in d_scratch.
     */
    void run_serial(const linear_block<T>& block, size_t stages)
    {
        d_noise.solve(d_filter, block.v());
        simd::vectorised([&] {
            simd::multiply_hermitian(d_gram, block.v(), d_filter);
            for (size_t k = 0; k < d_users; ++k)
                d_strength[k] = d_gram[k][k].real();
            order_by_falling(d_strength.data(), d_order);

            // The rows go in turn, and then by way of a transposition the columns too.
            for (size_t turn = 0; turn < d_users; ++turn)
                scale_row(d_scratch, turn, d_gram, d_order[turn], -scale_of(turn));
            transpose(d_square, d_scratch);
            for (size_t turn = 0; turn < d_users; ++turn)
                scale_row(d_scratch, turn, d_square, d_order[turn], 1);
            transpose(d_square, d_scratch);

            fold_one_stage(d_square);
            repeat_stage(stages + 1);

            for (size_t turn = 0; turn < d_users; ++turn)
                scale_row(d_scratch, d_order[turn], d_x, turn, 1);
            transpose(d_square, d_scratch);
            for (size_t turn = 0; turn < d_users; ++turn)
#pragma omp simd
                for (size_t k = 0; k < d_square.stride; ++k)
                    d_scratch[d_order[turn]][k] = std::conj(d_square[turn][k]);
        });
    }

    T scale_of(size_t turn) const { return 1 / (d_strength[d_order[turn]] + 1); }

    /*!
     * With the users in turn, a stage is s = C F^H y + J s. Makes C and the coupling J,
     * from the `factors` -B_ki / (a_k + 1).
     */
    void fold_one_stage(const cmatrix<T>& factors)
    {
        d_correction.set_zero();
        for (size_t turn = 0; turn < d_users; ++turn) {
            d_correction[turn][turn] = scale_of(turn);
            scale_row(d_coupling, turn, factors, turn, 1);
            std::fill_n(d_coupling[turn], turn + 1, 0);
        }
        substitute(factors, 0, d_users);
    }

    //! Adds to each of these turns' rows those of the earlier ones, times their factors.
    //! Halving them turns nearly all the work into matrix products.
    void substitute(const cmatrix<T>& factors, size_t first, size_t end)
    {
        if (end - first <= 8) {
            for (size_t turn = first + 1; turn < end; ++turn)
                add_earlier(factors, first, turn, turn + 1);
            return;
        }
        const size_t middle = round_up((first + end) / 2, 4);
        substitute(factors, first, middle);
        add_earlier(factors, first, middle, end);
        substitute(factors, middle, end);
    }

    void add_earlier(const cmatrix<T>& factors, size_t first, size_t middle, size_t end)
    {
        const auto by = factors.part(middle, first, end - middle, middle - first);
        const size_t width = round_up(middle, cmatrix<T>::lanes);
        simd::multiply_add(d_correction.part(middle, 0, by.rows, width),
                           by,
                           d_correction.block(first, 0, by.cols, width));
        simd::multiply_add(d_coupling.part(middle, 0, by.rows, d_users),
                           by,
                           d_coupling.block(first, 0, by.cols, d_users));
    }

    /*!
     * X = (I + J + ... + J^(count - 1)) C. Two stages with J are one with J^2, so each
     * round halves the count.
     */
    void repeat_stage(size_t count)
    {
        d_x.set_zero();
        for (; count > 1; count /= 2) {
            if (count > 2)
                simd::multiply(d_square, d_coupling, d_coupling);
            if (count % 2) {
                add(d_x, d_correction);
                add(d_coupling, d_square);
            } else {
                for (size_t k = 0; k < d_users; ++k)
                    d_coupling[k][k] += 1;
            }
            simd::multiply(d_scratch, d_coupling, d_correction);
            std::swap(d_correction, d_scratch);
            std::swap(d_coupling, d_square);
        }
        add(d_x, d_correction);
    }

    /*!
     * The paper's Tables I and II, a Jacobi iteration:
     *
     *     s_k = v_k^H (y - sum over i != k of g_i s_i) / |v_k|^2
     *
     * It runs on |v_k| s_k, which keeps weak and strong users on one scale.
     */
    void run_parallel(const linear_block<T>& block, size_t stages)
    {
        const cmatrix<T>& v = block.v();
        std::vector<T>& scale = d_strength;
        std::fill(scale.begin(), scale.end(), 0);
        for (size_t a = 0; a < v.rows; ++a)
            for (size_t k = 0; k < d_users; ++k)
                scale[k] += std::norm(v[a][k]);
        for (T& energy : scale)
            energy = energy > 0 ? 1 / std::sqrt(energy) : 0;
        for (size_t a = 0; a < v.rows; ++a)
            for (size_t k = 0; k < d_users; ++k)
                d_filter[a][k] = scale[k] * v[a][k];

        simd::multiply_adjoint(d_coupling, d_filter, block.g());
        for (size_t k = 0; k < d_users; ++k) {
            for (size_t i = 0; i < d_users; ++i)
                d_coupling[k][i] *= -scale[i];
            d_coupling[k][k] = 0;
        }

        // X = I + J + J^2 + ...: each stage adds one power of the coupling J.
        d_x.set_identity();
        d_correction.set_identity();
        double size = d_users, size_before = d_users;
        for (size_t stage = 1; stage <= stages && size < growth_limit; ++stage) {
            simd::multiply(d_scratch, d_coupling, d_correction);
            std::swap(d_scratch, d_correction);
            add(d_x, d_correction);
            size_before = std::exchange(size, 0);
            for (size_t i = 0; i < d_users * d_correction.stride; ++i)
                size += std::norm(d_correction.data[i]);
        }
        if (size > size_before)
            d_status = event::diverged;
        simd::transpose(d_scratch, d_x, simd::conjugate);
    }

    static void
    scale_row(cmatrix<T>& out, size_t to, const cmatrix<T>& in, size_t from, T factor)
    {
        T *y = simd::parts(out[to]), *x = simd::parts(in[from]);
        simd::for_parts(in, [=](size_t i) { y[i] = factor * x[i]; });
    }

    static void transpose(cmatrix<T>& out, const cmatrix<T>& in)
    {
        if constexpr (std::is_same_v<T, float>)
            simd::transpose(out, in);
        else
            simd::transpose(out, in, [](cdouble x) { return x; });
    }

    static void add(cmatrix<T>& sum, const cmatrix<T>& term)
    {
        T *y = simd::parts(sum.data), *x = simd::parts(term.data);
        simd::for_each(2 * sum.rows * sum.stride, [=](size_t i) { y[i] += x[i]; });
    }

    const size_t d_users;
    std::optional<soft_canceller> d_soft;
    noise_covariance<T> d_noise; // Z'
    cmatrix<T> d_filter, d_w;    // [antenna, user]
    cmatrix<T> d_gram, d_x, d_coupling, d_correction, d_square, d_scratch;
    std::vector<T> d_strength;
    std::vector<size_t> d_order;
    outcome d_status;
};

} // namespace

std::unique_ptr<detector> make_folded_japsic(const knowledge& known)
{
    return in_both_precisions<folded_japsic>(known);
}

} // namespace gr::cellfree::kernel
