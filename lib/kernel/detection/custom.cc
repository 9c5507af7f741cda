// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/linear/linear_detector.h"

#include <cmath>

namespace gr::cellfree::kernel {
namespace {

//! The caller's function always works in double precision.
template <class T>
class custom_rule final : public linear_rule<T>
{
public:
    custom_rule(const dimensions& size, const weight_function& weights)
        : d_weights(weights),
          d_wide_g(size.antennas(), size.users),
          d_wide_w(size.antennas(), size.users),
          d_w(size.antennas(), size.users),
          d_scales(size.users)
    {
    }

    bool weigh(linear_block<T>& block, const settings&) override
    {
        for (size_t a = 0; a < d_w.rows; ++a)
            std::copy_n(block.g()[a], d_w.cols, d_wide_g[a]);
        d_weights(d_wide_g, block.in.state.z, d_wide_w);
        // Each user's scale is free, and a power of two brings it into range exactly.
        for (size_t k = 0; k < d_w.cols; ++k) {
            double peak = 0;
            for (size_t a = 0; a < d_w.rows; ++a)
                peak = std::max({ peak,
                                  std::abs(d_wide_w[a][k].real()),
                                  std::abs(d_wide_w[a][k].imag()) });
            const double scale = d_scales[k] =
                std::isnormal(peak) ? std::ldexp(1, -std::ilogb(peak)) : 1;
            for (size_t a = 0; a < d_w.rows; ++a)
                d_w[a][k] = std::complex<T>(scale * d_wide_w[a][k]);
        }
        block.use_weights(d_w);
        for (size_t k = 0; block.out.gain && k < d_w.cols; ++k)
            block.out.gain[k] /= d_scales[k];
        return true;
    }

private:
    const weight_function d_weights;
    cmatrix<double> d_wide_g, d_wide_w;
    cmatrix<T> d_w;
    std::vector<double> d_scales;
};

template <class T>
rule_maker<T> custom_maker(const weight_function& weights)
{
    return [weights](const knowledge& known) {
        return std::make_unique<custom_rule<T>>(known.size, weights);
    };
}

} // namespace

receiver_entry receiver_from(const std::string& name, const weight_function& weights)
{
    return { name, name, "", [weights](const knowledge& known) {
                return make_linear_detector(
                    known, custom_maker<float>(weights), custom_maker<double>(weights));
            } };
}

} // namespace gr::cellfree::kernel
