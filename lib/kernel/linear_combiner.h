// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection.h"
#include <gnuradio/cellfree/kernel/meter.h>

#include <numeric>

namespace gr::cellfree::kernel {

/*!
 * What all linear receivers share: AP selection, both SINRs, unit gain, and one product
 * that applies the weights to the block. A receiver supplies only its weights.
 *
 * Weights are made in double precision, because Gram matrices at high SNR are too
 * ill-conditioned for single; they are applied in single.
 */
class linear_combiner : public combiner
{
public:
    explicit linear_combiner(const network& net);

    outcome combine(const combiner_input& in,
                    const combiner_settings& settings,
                    const combiner_output& out) final;

protected:
    struct block_channel {
        const matrix<cdouble>& g;     //!< [antenna, user]: the estimates
        const matrix<cdouble>& v;     //!< The same, zero on unselected links
        const std::vector<double>& z; //!< [antenna]: noise plus estimation error
    };

    //! Writes w [antenna, user]. User k's output is w_k^H y, at any scale.
    virtual outcome make_weights(const block_channel& channel,
                                 const combiner_settings& settings,
                                 matrix<cdouble>& w) = 0;

    //! One usable block: weigh(), then apply_weights(), unless a receiver does more.
    virtual outcome process(const cfloat* samples,
                            const cfloat* state,
                            const combiner_settings& settings,
                            const combiner_output& out);

    //! What follows the linear result, whose variances are written by then.
    virtual void
    postprocess(const cfloat*, const combiner_settings&, const combiner_output&)
    {
    }

    //! Selects APs, makes the weights, and writes all of `out` but the symbols.
    outcome weigh(const cfloat* state,
                  const combiner_settings& settings,
                  const combiner_output& out);
    //! Given each user's turn, those with earlier turns count as cancelled.
    void predict_and_normalise(float* sinr, const size_t* turn = nullptr);
    void apply_weights(const cfloat* samples, cfloat* symbols) const;
    //! The gain from user i's symbols to the output of another user, k.
    cdouble leakage(size_t i, size_t k) const
    {
        return std::conj(d_mix[i][k]) * d_inverse_gain[k];
    }

    const dimensions d_size;
    matrix<cdouble> d_g, d_w;
    const float* d_mixing = nullptr; //!< Of the current block

private:
    bool load_state(const cfloat* state);
    void zero_unselected(const uint8_t* selected);
    void ideal_sinr(const matrix<cdouble>& v, float* sinr);
    outcome silence(const combiner_output& out) const;

    ap_selector d_selector;
    matrix<cdouble> d_v;
    std::vector<double> d_z;
    matrix<cdouble> d_mix;      // [i, k]: g_i^H w_k
    matrix<cfloat> d_equaliser; // [antenna, user]: conj(w) over the gain
    std::vector<double> d_signal, d_disturbance;
    std::vector<cdouble> d_inverse_gain;
};

inline float reportable_sinr(double signal, double disturbance)
{
    const double sinr = signal / disturbance;
    return sinr >= unheard_sinr ? std::min(sinr, max_sinr) : 0; // 0 for 0/0 too
}

//! out = diag(z)^-1 in.
void divide_rows(matrix<cdouble>& out,
                 const matrix<cdouble>& in,
                 const std::vector<double>& z);

//! Fills `order` with the indices of `values`, largest first; equals keep their order.
template <class T>
void order_by_falling(const T* values, std::vector<size_t>& order)
{
    std::iota(order.begin(), order.end(), size_t{ 0 });
    std::sort(order.begin(), order.end(), [values](size_t i, size_t k) {
        return values[i] != values[k] ? values[i] > values[k] : i < k;
    });
}

std::unique_ptr<combiner> make_matched_filter(const network& net);
std::unique_ptr<combiner> make_mmse_sic(const network& net);
std::unique_ptr<combiner> make_mmse(const network& net);
std::unique_ptr<combiner> make_folded_japsic(const network& net);
//! Sparse where that pays, and otherwise folded.
std::unique_ptr<combiner> make_japsic(const network& net);

} // namespace gr::cellfree::kernel
