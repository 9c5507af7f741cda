// SPDX-License-Identifier: GPL-3.0-or-later
// JAPSIC as the equations have it, which is form=plain. The fast forms are tested against
// it. G holds the channel estimates, and V the same with zeros where an AP is not
// selected.

#include "japsic.h"
#include "kernel/detection/figures.h"
#include "kernel/detection/linear/linear_detector.h"

#include <Eigen/Cholesky>

#include <utility>

namespace gr::cellfree::kernel {

namespace {

// Channels have a column per user. Samples y and symbols s have one per symbol time.
using Eigen::MatrixXcd;
using Eigen::RowVectorXcd;
using Eigen::VectorXd;

std::vector<size_t> by_falling(const VectorXd& values)
{
    std::vector<size_t> order(values.size());
    order_by_falling(values.data(), order);
    return order;
}

//! Selection: a user keeps its Mu strongest APs, or those above theta and at least one.
std::vector<size_t> select_aps(const VectorXd& gain, const selection_rule& rule)
{
    std::vector<size_t> aps = by_falling(gain);
    if (rule.mu)
        aps.resize(*rule.mu);
    if (rule.theta)
        aps.resize(std::max<size_t>((gain.array() >= *rule.theta).count(), 1));
    return aps;
}

//! F = Z'^-1 V. At each AP, Z' adds the links that were not selected to the noise Z.
MatrixXcd whiten(const MatrixXcd& v, const MatrixXcd& g, const MatrixXcd& z_by_ap)
{
    MatrixXcd f(v.rows(), v.cols());
    for (Eigen::Index first = 0, n = z_by_ap.rows(); first < v.rows(); first += n) {
        const MatrixXcd left_out = g.middleRows(first, n) - v.middleRows(first, n);
        const MatrixXcd z =
            z_by_ap.middleCols(first, n) + left_out.lazyProduct(left_out.adjoint());
        f.middleRows(first, n) = z.ldlt().solve(v.middleRows(first, n));
    }
    return f;
}

/*!
 * schedule=serial. With a_k = v_k^H Z'^-1 v_k, each stage visits the users by falling
 * a_k:
 *
 *     delta = (v_k^H Z'^-1 e - s_k) / (a_k + 1)      s_k += delta      e -= v_k delta
 */
MatrixXcd
serial(const MatrixXcd& y, const MatrixXcd& v, const MatrixXcd& f, size_t stages)
{
    const VectorXd a = v.conjugate().cwiseProduct(f).colwise().sum().real();
    MatrixXcd s = MatrixXcd::Zero(v.cols(), y.cols());
    MatrixXcd e = y;
    for (size_t stage = 0; stage <= stages; ++stage)
        for (size_t k : by_falling(a)) {
            const RowVectorXcd delta = (f.col(k).adjoint() * e - s.row(k)) / (a[k] + 1);
            s.row(k) += delta;
            e.noalias() -= v.col(k) * delta;
        }
    return s;
}

/*!
 * schedule=parallel, the paper's Tables I and II. All users start from the last stage:
 *
 *     s_k = v_k^H (y - sum over i != k of g_i s_i) / |v_k|^2
 *
 * Since v_k^H g_k = |v_k|^2, that is a step of delta = v_k^H (y - G s) / |v_k|^2. It has
 * `diverged` if its last step is larger than the one before.
 */
MatrixXcd parallel(const MatrixXcd& y,
                   const MatrixXcd& v,
                   const MatrixXcd& g,
                   size_t stages,
                   bool& diverged)
{
    MatrixXcd s = MatrixXcd::Zero(v.cols(), y.cols());
    double last_step = INFINITY;
    for (size_t stage = 0; stage <= stages; ++stage) {
        const MatrixXcd e = y - g * s;
        double step = 0;
        for (Eigen::Index k = 0; k < v.cols(); ++k)
            if (const double energy = v.col(k).squaredNorm(); energy > 0) {
                const RowVectorXcd delta = v.col(k).adjoint() * e / energy;
                s.row(k) += delta;
                step += energy * delta.squaredNorm();
            }
        diverged = step > std::exchange(last_step, step);
    }
    return s;
}

// The rest fits those equations into a detector.

template <class T>
MatrixXcd to_eigen(const view<T>& values)
{
    return MatrixXcd::NullaryExpr(
        values.rows, values.cols, [&](Eigen::Index i, Eigen::Index j) {
            return cdouble(values[i][j]);
        });
}

void select_for_all(const knowledge& known, const detector_input& in, uint8_t* selected)
{
    const selection_rule rule(in);
    const size_t aps = known.size.aps, users = known.size.users,
                 n = known.size.antennas_per_ap;
    const auto clusters =
        rule.cluster ? known.clusters() : std::vector<uint8_t>(users * aps, 1);
    Eigen::MatrixXd gain(aps, users); // |g|^2 / p
    for (size_t k = 0; k < users; ++k)
        for (size_t m = 0; m < aps; ++m)
            gain(m, k) =
                ap_strength(in.state.g[k] + m * n, n) / known.pilots->power_mw[k];

    std::fill_n(selected, users * aps, 0);
    for (size_t k = 0; k < users && gain.allFinite(); ++k)
        for (size_t m : select_aps(gain.col(k), rule))
            selected[k * aps + m] =
                (rule.given ? rule.given : clusters.data())[k * aps + m] &&
                gain.row(m).any();
}

class plain_japsic final : public linear_rule<double>
{
public:
    explicit plain_japsic(const knowledge& known)
        : d_w(known.size.antennas(), known.size.users)
    {
        require_memory(3.0 * sizeof(cdouble) * d_w.rows * d_w.rows,
                       "form=plain on " + known.size.describe());
    }

    // The stages are linear in y, so their answer to each antenna alone is the weights.
    bool weigh(linear_block<double>& block, const settings& chosen) override
    {
        const MatrixXcd g = to_eigen(block.g()), v = to_eigen(block.v());
        const MatrixXcd y = MatrixXcd::Identity(d_w.rows, d_w.rows);
        const size_t stages = chosen.count(options::stages);
        d_diverged = false;
        const MatrixXcd s =
            chosen.is(options::schedule, "serial")
                ? serial(y, v, whiten(v, g, to_eigen(block.in.state.z)), stages)
                : parallel(y, v, g, stages, d_diverged);
        for (size_t a = 0; a < d_w.rows; ++a)
            for (size_t k = 0; k < d_w.cols; ++k)
                d_w[a][k] = std::conj(s(k, a));
        block.use_weights(d_w);
        return s.allFinite();
    }

    outcome status() const override { return d_diverged ? event::diverged : outcome(); }

private:
    cmatrix<double> d_w;
    bool d_diverged = false;
};

} // namespace

std::unique_ptr<detector> make_plain_japsic(const knowledge& known)
{
    return make_linear_detector(
        known, nullptr, std::make_unique<plain_japsic, const knowledge&>, select_for_all);
}

} // namespace gr::cellfree::kernel
