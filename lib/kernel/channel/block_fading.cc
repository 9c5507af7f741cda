// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"
#include "kernel/math/simd/pairs.h"
#include "scattering_shape.h"

namespace gr::cellfree::kernel {

namespace {

//! Rayleigh fading that holds for one frame, and is drawn anew for the next.
class block_fading final : public channel_model
{
public:
    block_fading(const environment& air, uint64_t seed)
        : d_seed(seed), d_shape(air), d_unit(air.size.users * air.size.link_antennas())
    {
    }

    void draw(const moment& when, cmatrix<float>& g) override
    {
        simd::complex_normals(
            { d_seed, simd::variant(simd::stream::fading, when.tap), when.frame },
            d_unit.data(),
            d_unit.size());
        simd::in_pairs([&](auto pairs) {
            for (size_t k = 0; k < g.rows; ++k)
                d_shape.apply(pairs, k, &d_unit[k * g.cols], std::sqrt(when.share), g[k]);
        });
    }

private:
    const uint64_t d_seed;
    const scattering_shape d_shape;
    std::vector<cfloat> d_unit; // [user, antenna]
};

} // namespace

std::unique_ptr<channel_model> make_block_fading(const environment& air, uint64_t seed)
{
    return std::make_unique<block_fading>(air, seed);
}

} // namespace gr::cellfree::kernel
