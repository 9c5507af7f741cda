// SPDX-License-Identifier: GPL-3.0-or-later
#include "mmse.h"

#include "kernel/detection/japsic/selection.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

template <class T>
mmse<T>::mmse(const knowledge& known)
    : d_size(known.size),
      d_two_steps(std::is_same_v<T, float> && d_size.data_symbols() < d_size.antennas()),
      d_filter(d_size.antennas(), d_size.users),
      d_gram(d_size.users, d_size.users),
      d_inverse(d_size.users, d_size.users),
      d_w(d_two_steps ? 0 : d_size.antennas(), d_size.users),
      d_solver(d_size.users),
      d_matched(d_two_steps ? d_size.data_symbols() : 0, d_size.users)
{
}

template <class T>
bool mmse<T>::weigh(linear_block<T>& block, const settings&)
{
    block.z().solve(d_filter, block.g());
    simd::vectorised([&] { simd::multiply_hermitian(d_gram, block.g(), d_filter); });
    d_solver.invert(d_gram, d_inverse);

    const bool accurate = well_conditioned(d_gram, d_inverse);
    if (!accurate && std::is_same_v<T, float>)
        return false;
    if constexpr (std::is_same_v<T, float>)
        if (d_two_steps) { // The steps are left in d_filter and d_gram.
            predict(block);
            simd::vectorised([&] {
                for (size_t i = 0; i < d_filter.rows * d_filter.stride; ++i)
                    d_filter.data[i] = std::conj(d_filter.data[i]);
            });
            block.normalise(d_inverse, d_gram);
            return true;
        }
    simd::multiply(d_w, d_filter, d_inverse);
    if (accurate) {
        predict(block);
        block.normalise(d_w);
    } else {
        block.use_weights(d_w); // These are not quite MMSE's, so judge them as they are.
    }
    return true;
}

// The gain is 1 - X_kk, and the SINR is that over X_kk.
template <class T>
void mmse<T>::predict(linear_block<T>& block) const
{
    for (size_t k = 0; k < d_size.users; ++k) {
        const double error = d_inverse[k][k].real();
        double gain = 1 - error;
        if (gain < 0.25) { // It cancels for a weak user, while (X B)_kk does not.
            gain = 0;
            for (size_t i = 0; i < d_size.users; ++i)
                gain +=
                    (cdouble(d_inverse[k][i]) * cdouble(std::conj(d_gram[k][i]))).real();
        }
        block.predict(k, gain, gain * error);
    }
}

template <class T>
void mmse<T>::detect(linear_block<T>& block, const data_block& data)
{
    if constexpr (std::is_same_v<T, float>)
        if (d_two_steps) {
            simd::multiply(
                d_matched, dense(data.samples, d_matched.rows, d_filter.rows), d_filter);
            return simd::multiply(
                dense(data.symbols, d_matched.rows, d_size.users), d_matched, d_gram);
        }
    block.apply(data);
}

template <class T>
void mmse<T>::write_weights(const linear_block<T>& block, view<cfloat> w)
{
    if constexpr (std::is_same_v<T, float>)
        if (d_two_steps)
            return simd::multiply(w, d_filter, d_gram);
    linear_rule<T>::write_weights(block, w);
}

template <class T>
double mmse<T>::multiplications(size_t links, const settings&) const
{
    const double users = d_size.users;
    const double whitening = users * d_size.antennas() * (d_size.antennas_per_ap - 1);
    return links + (users * users * (2 * d_size.antennas() + users) + whitening) /
                       d_size.data_symbols();
}

template class mmse<double>;

namespace {

class mmse_by_selection final : public switching_detector
{
public:
    explicit mmse_by_selection(const knowledge& known) : switching_detector(known)
    {
        use(d_on_all, in_both_precisions<mmse>);
    }

    outcome weigh(const detector_input& in, const detector_figures& out) override
    {
        return selection_rule(in).selects()
                   ? use(d_on_clusters, make_mmse_on_clusters).weigh(in, out)
                   : use(d_on_all, in_both_precisions<mmse>).weigh(in, out);
    }

private:
    std::unique_ptr<detector> d_on_all, d_on_clusters;
};

} // namespace

receiver_entry mmse_receiver()
{
    return { "mmse",
             "MMSE",
             "Centralised MMSE, the best linear receiver.",
             std::make_unique<mmse_by_selection, const knowledge&>,
             { { &options::select } },
             receiver_class::linear,
             std::nullopt,
             /* takes_turbo */ true };
}

} // namespace gr::cellfree::kernel
