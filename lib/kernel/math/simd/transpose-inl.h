// SPDX-License-Identifier: GPL-3.0-or-later
// Transposition of complex values. Included by dispatch.cc, once per target.

#if HWY_TARGET != HWY_SCALAR

//! A lane holds one complex value. Each round parts the even lanes from the odd ones.
template <size_t Size>
HWY_INLINE void
transpose_tile(view<cfloat> out, view<const cfloat> in, size_t i, size_t j)
{
    const hn::FixedTag<uint64_t, Size> d;
    const hn::Repartition<float, decltype(d)> parts;
    hn::Vec<decltype(d)> rows[Size], next[Size];
#pragma GCC unroll 8
    for (size_t r = 0; r < Size; ++r)
        rows[r] = hn::BitCast(
            d, hn::LoadU(parts, reinterpret_cast<const float*>(in[i + r] + j)));
#pragma GCC unroll 3
    for (size_t done = 1; done < Size; done *= 2) {
#pragma GCC unroll 4
        for (size_t r = 0; r < Size / 2; ++r) {
            next[r] = hn::ConcatEven(d, rows[2 * r + 1], rows[2 * r]);
            next[Size / 2 + r] = hn::ConcatOdd(d, rows[2 * r + 1], rows[2 * r]);
        }
#pragma GCC unroll 8
        for (size_t r = 0; r < Size; ++r)
            rows[r] = next[r];
    }
#pragma GCC unroll 8
    for (size_t r = 0; r < Size; ++r)
        hn::StoreU(
            hn::BitCast(parts, rows[r]), parts, reinterpret_cast<float*>(out[j + r] + i));
}

#endif

//! The last tiles overlap those before them. Eight rows at a time fill whole cache lines.
template <size_t Size = HWY_LANES(uint64_t)>
void transpose_values(view<cfloat> out, view<const cfloat> in)
{
    if constexpr (Size == 1) {
        for (size_t i = 0; i < in.rows; ++i)
            for (size_t j = 0; j < in.cols; ++j)
                out[j][i] = in[i][j];
    } else if (in.rows < Size || in.cols < Size) {
        transpose_values<Size / 2>(out, in);
    } else {
#if HWY_TARGET != HWY_SCALAR
        for (size_t first = 0; first < in.rows; first += 8)
            for (size_t j = 0; j < in.cols; j += Size)
                for (size_t i = first; i < std::min(first + 8, in.rows); i += Size)
                    transpose_tile<Size>(out,
                                         in,
                                         std::min(i, in.rows - Size),
                                         std::min(j, in.cols - Size));
#endif
    }
}
