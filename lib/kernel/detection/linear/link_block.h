// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/sparse_product.h"
#include "linear_block.h"

namespace gr::cellfree::kernel {

//! A linear_block for links_per_user. Its matrices are [antenna, column of that AP].
class link_block final : public linear_block<double>
{
public:
    explicit link_block(const knowledge& known);

    void select(bool all) override;
    void use_weights(const cmatrix<double>& w) override;
    void apply(const data_block& data) override;

private:
    bool load_estimates() override;
    //! w^H Z w for one column at one AP.
    double noise_power(const cmatrix<double>& w, size_t ap, size_t column);
    void judge_user(const cmatrix<double>& w, size_t user);

    const std::shared_ptr<const link_table> d_table;
    sparse_product d_equaliser;
    small_matrix d_noise;
    std::vector<cdouble> d_leaks;  // [user i]: g_i^H w_k, and 0 between users
    std::vector<size_t> d_reached; // The links on which k has weights
};

//! The block that suits this network's form.
std::unique_ptr<linear_block<double>> make_linear_block(const knowledge& known);

} // namespace gr::cellfree::kernel
