// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Eigen's decompositions, in one unit because its headers are slow to compile.

#include "small_matrix.h"

namespace gr::cellfree::kernel {

//! Leaves a Hermitian matrix's eigenvalues on its diagonal, and its eigenvectors in
//! columns.
void diagonalise(small_matrix& hermitian, small_matrix& vectors);

//! Whether it is positive semidefinite within the rounding_allowances.
bool is_covariance(const small_matrix& hermitian);
// These two throw std::invalid_argument unless it is.
//! The lower triangular L with covariance = L L^H.
void covariance_root(const small_matrix& covariance, small_matrix& root);
void covariance_inverse(const small_matrix& covariance, small_matrix& inverse);

} // namespace gr::cellfree::kernel
