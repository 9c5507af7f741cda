// SPDX-License-Identifier: GPL-3.0-or-later
#include "decompositions.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include <optional>
#include <stdexcept>

namespace gr::cellfree::kernel {

namespace {

using Eigen::MatrixXcd;

//! Up to this size Eigen's scratch memory is on the stack, so that blocks allocate
//! nothing.
constexpr int stack_size = 16;
using stack_matrix =
    Eigen::Matrix<cdouble, Eigen::Dynamic, Eigen::Dynamic, 0, stack_size, stack_size>;

template <class Matrix>
Matrix to_eigen(const small_matrix& values)
{
    return Matrix::NullaryExpr(
        values.size(), values.size(), [&](Eigen::Index i, Eigen::Index j) {
            return values(i, j);
        });
}

template <class Matrix>
void diagonalise_as(small_matrix& hermitian, small_matrix& vectors)
{
    const Eigen::SelfAdjointEigenSolver<Matrix> solved(to_eigen<Matrix>(hermitian));
    hermitian.fill(
        [&](size_t i, size_t j) { return i == j ? solved.eigenvalues()[i] : 0; });
    vectors.fill([&](size_t i, size_t j) { return solved.eigenvectors()(i, j); });
}

std::optional<Eigen::LLT<MatrixXcd>> try_factors(const small_matrix& covariance)
{
    MatrixXcd loaded = to_eigen<MatrixXcd>(covariance);
    const Eigen::ArrayXd diagonal = loaded.diagonal().real();
    for (double allowance : rounding_allowances) {
        loaded.diagonal() = (diagonal * (1 + allowance)).cast<cdouble>();
        Eigen::LLT<MatrixXcd> factors(loaded);
        if (factors.info() == Eigen::Success &&
            (factors.matrixLLT().diagonal().array().abs2() > least_pivot * diagonal)
                .all())
            return factors;
    }
    return std::nullopt;
}

Eigen::LLT<MatrixXcd> factors_of(const small_matrix& covariance)
{
    if (auto factors = try_factors(covariance))
        return std::move(*factors);
    throw std::invalid_argument("the links' covariances are not positive semidefinite, "
                                "even allowing for rounding");
}

} // namespace

void diagonalise(small_matrix& hermitian, small_matrix& vectors)
{
    hermitian.size() <= stack_size ? diagonalise_as<stack_matrix>(hermitian, vectors)
                                   : diagonalise_as<MatrixXcd>(hermitian, vectors);
}

bool is_covariance(const small_matrix& hermitian)
{
    return try_factors(hermitian).has_value();
}

void covariance_root(const small_matrix& covariance, small_matrix& root)
{
    const MatrixXcd lower = factors_of(covariance).matrixL();
    root.fill([&](size_t i, size_t j) { return lower(i, j); });
}

void covariance_inverse(const small_matrix& covariance, small_matrix& inverse)
{
    const size_t n = covariance.size();
    const MatrixXcd solved = factors_of(covariance).solve(MatrixXcd::Identity(n, n));
    inverse.fill([&](size_t i, size_t j) { return solved(i, j); });
}

} // namespace gr::cellfree::kernel
