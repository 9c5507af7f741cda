// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/hermitian_solver.h"
#include "kernel/detection/linear/linear_detector.h"

namespace gr::cellfree::kernel {

//! W = F X, with F = Z^-1 G and X = (G^H F + I)^-1.
template <class T>
class mmse : public linear_rule<T>
{
public:
    explicit mmse(const knowledge& known);

    bool weigh(linear_block<T>& block, const settings& chosen) override;
    void detect(linear_block<T>& block, const data_block& data) override;
    void write_weights(const linear_block<T>& block, view<cfloat> w) override;
    double multiplications(size_t links, const settings&) const override;

protected:
    const dimensions d_size;
    //! With few symbols for its antennas, applying F and then X is cheaper than making W.
    const bool d_two_steps;
    cmatrix<T> d_filter, d_gram, d_inverse, d_w;
    hermitian_solver<T> d_solver;

private:
    void predict(linear_block<T>& block) const;

    cmatrix<float> d_matched; // [symbol, user]: F^H y
};

//! With all APs one solve serves all users; on clusters each needs its own.
std::unique_ptr<detector> make_mmse_on_clusters(const knowledge& known);

} // namespace gr::cellfree::kernel
