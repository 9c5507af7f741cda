// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/model/noise_covariance.h"
#include "kernel/detection/detector.h"

namespace gr::cellfree::kernel {

/*!
 * One coherence block as a linear receiver sees it, in precision T, and what follows from
 * any weights: both SINRs, unit gain and the symbols. Matrices are [antenna, user].
 */
template <class T>
class linear_block
{
public:
    explicit linear_block(const dimensions& size) : linear_block(size, size.users) {}
    virtual ~linear_block() = default;

    //! False if Z is not valid, or if T is float and any value is out of its safe range.
    bool load(const detector_input& input, const detector_figures& output);
    //! Makes v from out.selected, unless `all`, and writes the ideal SINR.
    virtual void select(bool all);

    const cmatrix<T>& g() const { return d_g; }         //!< The estimates
    const cmatrix<T>& v() const { return *d_selected; } //!< Zero on unselected links
    const noise_covariance<T>& z() const { return d_z; }

    //! User k's output is w_k^H y, at any scale. Writes the predicted SINR.
    virtual void use_weights(const cmatrix<T>& w)
    {
        judge(w);
        normalise(w);
    }
    //! Its first step. Given each user's turn, those with earlier turns count as
    //! cancelled.
    void judge(const cmatrix<T>& w, const size_t* turn = nullptr);
    //! In place of judge(), for a receiver that knows its gains and SINRs.
    void predict(size_t user, cdouble gain, double disturbance);
    //! The second step, which gives each user unit gain.
    void normalise(const cmatrix<T>& w, cmatrix<float>& equaliser) const;
    void normalise(const cmatrix<T>& w) { normalise(w, d_equaliser); }

    //! Writes the symbols.
    virtual void apply(const data_block& data);
    //! conj(w) over the gain
    const cmatrix<float>& equaliser() const { return d_equaliser; }
    //! The gain from user i's symbols to the output of another user, k.
    cdouble leakage(size_t i, size_t k) const
    {
        return std::conj(d_mix[i][k]) * d_inverse_gain[0][k];
    }

    const dimensions size;
    detector_input in{};
    detector_figures out{};

protected:
    linear_block(const dimensions& size, size_t columns);

    //! Makes g, and returns what load() does.
    virtual bool load_estimates();

    cmatrix<T> d_g, d_v;
    const cmatrix<T>* d_selected = &d_g;
    cmatrix<T> d_inverse_gain; // [1, user]

private:
    bool fits_single_precision();
    template <class Pairs>
    void zero_unselected(Pairs pairs);
    void zero_unselected_aps();

    cmatrix<float> d_rows; // A few users of v, before they are transposed
    matrix<float> d_mask;  // One user's selection
    noise_covariance<T> d_z;
    cmatrix<T> d_mix; // [i, k]: g_i^H w_k
    cmatrix<float> d_equaliser;
    simd::column_powers<T> d_signal, d_disturbance;
};

} // namespace gr::cellfree::kernel
