// SPDX-License-Identifier: GPL-3.0-or-later
// Complex matrix products in three real ones, after Gauss; product-inl.h has the plain
// form. Included by dispatch.cc, once per target. With k = (a + b) d:
//
//     (a + jb)(c + jd) = a (c + d) - k + j (b (c - d) + k)
//
// A vector holds pairs of numbers. First they sum k over the even and the odd depths.
// Then they go on as the real and the imaginary part, with a and b as one pair.

#if HWY_MAX_BYTES >= 32 && HWY_ARCH_X86

constexpr size_t gauss_rows = many_registers ? 5 : 4;
constexpr size_t gauss_vectors = many_registers ? 5 : 3;
// A piece of a product has at most this depth, which is even, and these rows.
constexpr size_t gauss_depth = 112, gauss_piece_rows = many_registers ? 240 : 120;

HWY_INLINE real_vector repeat_pair(const float* pair)
{
    double both;
    std::memcpy(&both, pair, sizeof both);
    return hn::BitCast(real_tag(), hn::Set(hn::ScalableTag<double>(), both));
}

//! Up to `count` numbers, and zeros after them.
HWY_INLINE real_vector load_first(const float* from, size_t count)
{
    const real_tag d;
    if (HWY_LIKELY(count >= hn::Lanes(d)))
        return hn::LoadU(d, from);
#if !HWY_MEM_OPS_MIGHT_FAULT
    return hn::MaskedLoad(hn::FirstN(d, count), d, from);
#else
    HWY_ALIGN float lanes[hn::MaxLanes(d)] = {};
    std::copy_n(from, count, lanes);
    return hn::Load(d, lanes);
#endif
}

//! Writes the pairs (-d, the next row's d), and after all of those (c + d, c - d).
void pack_right(const product<float>& job,
                size_t first_real,
                size_t vectors,
                float* for_k)
{
    const real_tag d;
    const size_t lanes = hn::Lanes(d), width = vectors * lanes, depth = job.right.rows;
    // The adjoint's product is the conjugate of that with the conjugate of `right`.
    const auto sign = hn::OddEven(hn::Set(d, job.adjoint_left ? -1 : 1), hn::Set(d, 1));
    const auto odd_minus = hn::OddEven(hn::Set(d, -1), hn::Set(d, 1));
    const size_t stride = 2 * job.right.stride;
    const float* from = reinterpret_cast<const float*>(job.right.data) + first_real;
    float* rest = for_k + (depth + 1) / 2 * width;
    for (size_t i = 0; i < depth; i += 2, for_k += width, rest += 2 * width)
        for (size_t at = 0; at < width; at += lanes) {
            const auto even = sign * hn::LoadU(d, from + i * stride + at);
            const auto odd = i + 1 < depth
                                 ? sign * hn::LoadU(d, from + (i + 1) * stride + at)
                                 : hn::Zero(d);
            const auto swapped = hn::Reverse2(d, even);
            hn::Store(hn::OddEven(odd, hn::Neg(swapped)), d, for_k + at);
            hn::Store(hn::MulAdd(even, odd_minus, swapped), d, rest + at);
            hn::Store(
                hn::MulAdd(odd, odd_minus, hn::Reverse2(d, odd)), d, rest + width + at);
        }
}

//! a + b for one tile, as [row, gauss_depth].
void sum_rows(const product<float>& job, size_t row, float* sums)
{
    const real_tag d;
    const size_t lanes = hn::Lanes(d), count = 2 * job.right.rows;
    const size_t stride = 2 * job.left.stride;
    const float* from = reinterpret_cast<const float*>(job.left[row]);
    const auto add_pairs = [&](size_t at, size_t in_low, size_t in_high) HWY_ATTR {
#pragma GCC unroll 8
        for (size_t r = 0; r < gauss_rows; ++r) {
            if (stride > 2 * gauss_depth) { // The tiles fetch only rows without gaps.
                hwy::Prefetch(from + (gauss_rows + r) * stride + at);
                hwy::Prefetch(from + (gauss_rows + r) * stride + at + lanes);
            }
            auto low = load_first(from + r * stride + at, in_low),
                 high = load_first(from + r * stride + at + lanes, in_high);
            asm("" : "+v"(low.raw), "+v"(high.raw)); // Or the compiler loads each twice.
            hn::Store(hn::ConcatEven(d, high, low) + hn::ConcatOdd(d, high, low),
                      d,
                      sums + r * gauss_depth + at / 2);
        }
    };
    size_t at = 0;
    for (; at + 2 * lanes <= count; at += 2 * lanes)
        add_pairs(at, lanes, lanes);
    if (at < count)
        add_pairs(at, count - at, count - std::min(at + lanes, count));
}

//! The same for all rows of an adjoint, as [pair of depths, row, 2].
void sum_columns(const product<float>& job, float* sums, size_t stride)
{
    const real_tag d;
    const size_t depth = job.right.rows, count = 2 * job.out.rows;
    for (size_t i = 0; i < depth; i += 2, sums += stride)
        for (size_t at = 0; at < count; at += hn::Lanes(d)) {
            const auto load = [&](size_t row) HWY_ATTR {
                return load_first(reinterpret_cast<const float*>(job.left[row]) + at,
                                  count - at);
            };
            const auto even = load(i), odd = i + 1 < depth ? load(i + 1) : hn::Zero(d);
            hn::Store(hn::OddEven(odd, even) + hn::Reverse2(d, hn::OddEven(even, odd)),
                      d,
                      sums + at);
        }
}

struct pairs_of_left {
    const float* data;
    size_t row_step, depth_step, depth;
};

struct gauss_tile {
    pairs_of_left sums, left;
    const float* packed;
    size_t row, first_real;
    size_t done; //!< Its first rows, which the tile before has written
};

template <size_t Vectors>
HWY_NOINLINE void multiply_tile(const product<float>& job, const gauss_tile& tile)
{
    const real_tag d;
    const size_t lanes = hn::Lanes(d);
    real_vector sum[gauss_rows][Vectors], right[Vectors];
#pragma GCC unroll 32
    for (size_t i = 0; i < gauss_rows * Vectors; ++i)
        sum[i / Vectors][i % Vectors] = hn::Zero(d);

    const float* b = tile.packed;
#pragma GCC unroll 2
    for (size_t pass = 0; pass < 2; ++pass) {
        const auto [first, row_step, depth_step, depth] = pass ? tile.left : tile.sums;
        const float* a = first;
        // Meanwhile the cache gets the output, and then the next tile's rows.
        const char* upcoming = reinterpret_cast<const char*>(
            pass ? a + gauss_rows * row_step
                 : reinterpret_cast<const float*>(job.out[tile.row]) + tile.first_real);
        size_t i = depth;
        do {
            hwy::Prefetch(upcoming);
            upcoming += pass ? gauss_rows * sizeof(cfloat) : vector_bytes / 2;
#pragma GCC unroll 8
            for (size_t v = 0; v < Vectors; ++v)
                right[v] = hn::Load(d, b + v * lanes);
#pragma GCC unroll 8
            for (size_t r = 0; r < gauss_rows; ++r) {
                const auto pair = repeat_pair(a + r * row_step);
#pragma GCC unroll 8
                for (size_t v = 0; v < Vectors; ++v)
                    sum[r][v] = hn::MulAdd(pair, right[v], sum[r][v]);
            }
            a += depth_step;
            b += Vectors * lanes;
        } while (--i > 0);
        if (pass == 0)
#pragma GCC unroll 32
            for (size_t n = 0; n < gauss_rows * Vectors; ++n)
                sum[n / Vectors][n % Vectors] -=
                    hn::Reverse2(d, sum[n / Vectors][n % Vectors]);
    }

    const float sign = job.mode == update::subtract ? -1 : 1;
    const auto signs =
        hn::OddEven(hn::Set(d, job.adjoint_left ? -sign : sign), hn::Set(d, sign));
    const update mode = job.mode == update::assign ? update::assign : update::add;
    const view<cfloat> out = job.out;
    const size_t row = tile.row, done = tile.done, first_real = tile.first_real;
#pragma GCC unroll 8
    for (size_t r = 0; r < gauss_rows; ++r) {
        if (r < done)
            continue;
        float* to = reinterpret_cast<float*>(out[row + r]) + first_real;
#pragma GCC unroll 8
        for (size_t v = 0; v < Vectors; ++v)
            store_sum(d,
                      signs * sum[r][v],
                      to + v * lanes,
                      v + 1 < Vectors ? lanes : 2 * out.cols - first_real - v * lanes,
                      mode);
    }
}

template <size_t Vectors>
HWY_INLINE void
multiply_tile_of(size_t vectors, const product<float>& job, const gauss_tile& tile)
{
    if constexpr (Vectors > 2)
        if (vectors < Vectors)
            return multiply_tile_of<Vectors - 1>(vectors, job, tile);
    multiply_tile<Vectors>(job, tile);
}

HWY_NOINLINE void multiply_piece(const product<float>& job)
{
    const size_t lanes = hn::Lanes(real_tag());
    alignas(vector_bytes) float sums[(gauss_piece_rows + gauss_rows) * gauss_depth];
    alignas(vector_bytes) float
        packed[gauss_depth * 3 / 2 * gauss_vectors * HWY_LANES(float)];
    const left_operand<float> left(job);
    const size_t rows = job.out.rows, depth = job.right.rows;
    const size_t column_step = hwy::RoundUpTo(2 * rows, lanes);
    if (job.adjoint_left)
        sum_columns(job, sums, column_step);

    const size_t total = (2 * job.out.cols + lanes - 1) / lanes;
    const size_t panels = (total + gauss_vectors - 1) / gauss_vectors;
    for (size_t panel = 0; panel < panels; ++panel) {
        const size_t first = panel * total / panels;
        const size_t vectors = (panel + 1) * total / panels - first;
        pack_right(job, first * lanes, vectors, packed);
        for (size_t next = 0; next < rows; next += gauss_rows) {
            const size_t row = std::min(next, rows - gauss_rows);
            // With one panel no sums are needed again, so they stay in the nearest cache.
            float* own =
                sums + (job.adjoint_left ? 2 * row : (panels > 1) * next * gauss_depth);
            if (!job.adjoint_left && panel == 0)
                sum_rows(job, row, own);
            const float* a = left.data + row * left.row_step;
            multiply_tile_of<gauss_vectors>(
                vectors,
                job,
                { { own,
                    job.adjoint_left ? 2 : gauss_depth,
                    job.adjoint_left ? column_step : 2,
                    (depth + 1) / 2 },
                  { a, left.row_step, left.depth_step, depth },
                  packed,
                  row,
                  first * lanes,
                  next - row });
        }
    }
}

//! Returns false for a product that is too small to repay the sums.
bool multiply_by_gauss(const product<float>& job)
{
    const size_t rows = job.out.rows, depth = job.right.rows;
    if (rows < 24 || depth < 16 || job.out.cols <= hn::Lanes(real_tag()))
        return false;
    const size_t row_pieces = (rows + gauss_piece_rows - 1) / gauss_piece_rows;
    const size_t depth_pieces = (depth + gauss_depth - 1) / gauss_depth;
    for (size_t r = 0; r < row_pieces; ++r)
        for (size_t i = 0; i < depth_pieces; ++i) {
            const size_t row = r * rows / row_pieces, first = i * depth / depth_pieces;
            multiply_piece(job.piece(row,
                                     (r + 1) * rows / row_pieces - row,
                                     first,
                                     (i + 1) * depth / depth_pieces - first));
        }
    return true;
}

#endif

void multiply_floats(const product<float>& job)
{
#if HWY_MAX_BYTES >= 32 && HWY_ARCH_X86
    if (multiply_by_gauss(job))
        return;
#endif
    multiply_plainly(job);
}
