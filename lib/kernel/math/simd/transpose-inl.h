// SPDX-License-Identifier: GPL-3.0-or-later
// Transposition of complex values. Included by dispatch.cc, once per target.

void transpose_values(view<cfloat> out, view<const cfloat> in)
{
    size_t rows_done = 0, cols_done = 0;
#if HWY_MAX_BYTES >= 32 && HWY_ARCH_X86
    // A lane holds one complex value. Tiles of eight rows fill whole cache lines.
    const hn::FixedTag<uint64_t, 4> d;
    const hn::FixedTag<float, 8> parts;
    rows_done = in.rows / 4 * 4;
    cols_done = in.cols / 4 * 4;
    for (size_t first = 0; first < rows_done; first += 8)
        for (size_t j = 0; j < cols_done; j += 4)
            for (size_t i = first; i < std::min(first + 8, rows_done); i += 4) {
                const auto load = [&](size_t row) HWY_ATTR {
                    const auto* from = reinterpret_cast<const float*>(in[i + row] + j);
                    return hn::BitCast(d, hn::LoadU(parts, from));
                };
                const auto store = [&](size_t row, auto values) HWY_ATTR {
                    auto* to = reinterpret_cast<float*>(out[j + row] + i);
                    hn::StoreU(hn::BitCast(parts, values), parts, to);
                };
                const auto a = load(0), b = load(1), c = load(2), e = load(3);
                const auto even_ab = hn::InterleaveLower(d, a, b),
                           even_ce = hn::InterleaveLower(d, c, e),
                           odd_ab = hn::InterleaveUpper(d, a, b),
                           odd_ce = hn::InterleaveUpper(d, c, e);
                store(0, hn::ConcatLowerLower(d, even_ce, even_ab));
                store(1, hn::ConcatLowerLower(d, odd_ce, odd_ab));
                store(2, hn::ConcatUpperUpper(d, even_ce, even_ab));
                store(3, hn::ConcatUpperUpper(d, odd_ce, odd_ab));
            }
#endif
    for (size_t i = 0; i < in.rows; ++i)
        for (size_t j = i < rows_done ? cols_done : 0; j < in.cols; ++j)
            out[j][i] = in[i][j];
}
