// SPDX-License-Identifier: GPL-3.0-or-later
#include "steady_turn.h"

namespace gr::cellfree::kernel {

namespace {

//! In radians per symbol.
constexpr double likely_rate = 0.1;
//! Decisions are sound above this SINR per point, and no better above the other.
constexpr float least_sinr_per_point = 1, most_trusted_sinr = 1e3f;
//! A rate is used if it is so many standard deviations from 0.
constexpr double significant = 4;

} // namespace

// Recursive least squares: each row is decided with the rate that the rows before it
// give.
void undo_steady_turn(const dimensions& size,
                      const constellation& qam,
                      size_t user,
                      const float* sinr,
                      cfloat* symbols)
{
    const size_t rows = size.data_symbols(), users = size.users,
                 blocks = size.blocks_per_slot;
    const auto symbol = [&](size_t block, size_t row) -> cfloat& {
        return symbols[(block * rows + row) * users + user];
    };
    const auto time_of = [&](size_t row) { return row + (size.tau_p + 1) / 2.0; };
    const auto weight_of = [&](size_t block) {
        const float own = sinr[block * users + user];
        return own > least_sinr_per_point * qam.points().size()
                   ? 2 * std::min(own, most_trusted_sinr)
                   : 0;
    };
    double rate = 0, precision = 1 / (likely_rate * likely_rate), weights = 0;
    for (size_t block = 0; block < blocks; ++block)
        weights += weight_of(block);
    for (size_t row = 0; weights > 0 && row < rows; ++row) {
        const double time = time_of(row);
        const cfloat back(std::polar(1.0, -rate * time));
        float slope = 0;
        for (size_t block = 0; block < blocks; ++block) {
            const cfloat x = symbol(block, row) * back;
            slope +=
                weight_of(block) * (x * std::conj(qam.points()[qam.decide(x)])).imag();
        }
        precision += weights * time * time;
        rate += time * slope / precision;
    }
    for (size_t row = 0;
         rate * rate * precision > significant * significant && row < rows;
         ++row) {
        const cfloat back(std::polar(1.0, -rate * time_of(row)));
        for (size_t block = 0; block < blocks; ++block)
            symbol(block, row) *= back;
    }
}

} // namespace gr::cellfree::kernel
