// SPDX-License-Identifier: GPL-3.0-or-later
// Complex matrix products on interleaved data. Included by dispatch.cc, once per target.

//! The left operand as real numbers, so that its adjoint costs nothing.
template <class T>
struct left_operand {
    explicit left_operand(const product<T>& job)
        : data(reinterpret_cast<const T*>(job.left.data)),
          row_step(job.adjoint_left ? 2 : 2 * job.left.stride),
          depth_step(job.adjoint_left ? 2 * job.left.stride : 2),
          imag_sign(job.adjoint_left ? -1 : 1)
    {
    }
    const T* data;
    size_t row_step;
    size_t depth_step;
    T imag_sign;
};

#if HWY_TARGET == HWY_SCALAR

// One lane cannot hold a complex number, so this target has a plain loop.
template <class T>
void multiply_plainly(const product<T>& job)
{
    const left_operand<T> left(job);
    for (size_t row = 0; row < job.out.rows; ++row)
        for (size_t col = 0; col < job.out.cols; ++col) {
            const T* a = left.data + row * left.row_step;
            std::complex<T> sum = 0;
            for (size_t i = 0; i < job.right.rows; ++i, a += left.depth_step)
                sum += std::complex<T>(a[0], left.imag_sign * a[1]) * job.right[i][col];
            std::complex<T>& out = job.out[row][col];
            out = job.mode == update::assign ? sum
                  : job.mode == update::add  ? out + sum
                                             : out - sum;
        }
}

#else

// Tiles are as large as the registers allow: 32 with AVX-512, otherwise 16.
constexpr bool many_registers = HWY_MAX_BYTES >= 64;
constexpr size_t max_tile_vectors = many_registers ? 5 : 2;
constexpr size_t max_tile_size = many_registers ? 12 : 6;

template <class D, class T = hn::TFromD<D>>
HWY_INLINE void store_sum(D d, hn::Vec<D> sum, T* out, size_t room, update mode)
{
    const bool accumulate = mode != update::assign;
    if (mode == update::subtract)
        sum = hn::Neg(sum);
    if (HWY_LIKELY(room >= hn::Lanes(d))) {
        hn::StoreU(accumulate ? hn::Add(sum, hn::LoadU(d, out)) : sum, d, out);
        return;
    }
#if !HWY_MEM_OPS_MIGHT_FAULT
    const auto inside = hn::FirstN(d, room);
    hn::BlendedStore(
        accumulate ? hn::Add(sum, hn::MaskedLoad(inside, d, out)) : sum, inside, d, out);
#else
    HWY_ALIGN T lanes[hn::MaxLanes(d)];
    hn::Store(sum, d, lanes);
    for (size_t i = 0; i < room; ++i)
        out[i] = accumulate ? out[i] + lanes[i] : lanes[i];
#endif
}

/*!
 * Rows x Vectors of the output, held in registers over the whole depth. The real and the
 * imaginary parts of `left` have separate sums, so the loop needs no shuffle.
 */
template <size_t Rows, size_t Vectors, class T>
HWY_NOINLINE void product_tile(const product<T>& job, size_t row, size_t first_real)
{
    const hn::ScalableTag<T> d;
    const size_t lanes = hn::Lanes(d);
    const left_operand<T> left(job);
    const T* a = left.data + row * left.row_step;
    const T* b = reinterpret_cast<const T*>(job.right.data) + first_real;
    const size_t b_step = 2 * job.right.stride;

    hn::Vec<decltype(d)> by_real[Rows][Vectors], by_imag[Rows][Vectors], right[Vectors];
#pragma GCC unroll 16
    for (size_t i = 0; i < Rows * Vectors; ++i)
        by_real[i / Vectors][i % Vectors] = by_imag[i / Vectors][i % Vectors] =
            hn::Zero(d);

    for (size_t i = job.right.rows; i > 0; --i, a += left.depth_step, b += b_step) {
#pragma GCC unroll 16
        for (size_t v = 0; v < Vectors; ++v)
            right[v] = hn::LoadU(d, b + v * lanes);
#pragma GCC unroll 16
        for (size_t r = 0; r < Rows; ++r) {
            const auto real = hn::Set(d, a[r * left.row_step]);
            const auto imag = hn::Set(d, a[r * left.row_step + 1]);
#pragma GCC unroll 16
            for (size_t v = 0; v < Vectors; ++v) {
                by_real[r][v] = hn::MulAdd(real, right[v], by_real[r][v]);
                by_imag[r][v] = hn::MulAdd(imag, right[v], by_imag[r][v]);
            }
        }
    }

    const auto sign =
        hn::OddEven(hn::Set(d, left.imag_sign), hn::Set(d, -left.imag_sign));
    const view<std::complex<T>> out = job.out;
    const update mode = job.mode;
#pragma GCC unroll 16
    for (size_t i = 0; i < Rows * Vectors; ++i) {
        const size_t r = i / Vectors, v = i % Vectors, at = first_real + v * lanes;
        store_sum(d,
                  hn::MulAdd(sign, hn::Reverse2(d, by_imag[r][v]), by_real[r][v]),
                  reinterpret_cast<T*>(out[row + r]) + at,
                  v + 1 < Vectors ? lanes : 2 * out.cols - at,
                  mode);
    }
}

//! The rows from `row` on, in the tallest tiles that fit.
template <size_t Rows, size_t Vectors, class T>
HWY_INLINE void product_rows(const product<T>& job, size_t row, size_t first_real)
{
    for (; row + Rows <= job.out.rows; row += Rows)
        product_tile<Rows, Vectors>(job, row, first_real);
    if constexpr (Rows > 1)
        product_rows<(Rows > 4 ? 4 : Rows > 2 ? 2 : 1), Vectors>(job, row, first_real);
}

//! All rows of `vectors` columns, which stay in cache meanwhile.
template <size_t Vectors, class T>
void product_panel(const product<T>& job, size_t first_real, size_t vectors)
{
    if constexpr (Vectors > 1)
        if (vectors < Vectors)
            return product_panel<Vectors - 1>(job, first_real, vectors);

    product_rows<std::min<size_t>(max_tile_size / Vectors, 6), Vectors>(
        job, 0, first_real);
}

template <class T>
void product_in_cache(const product<T>& job)
{
    const size_t lanes = hn::Lanes(hn::ScalableTag<T>());
    const size_t total = (2 * job.out.cols + lanes - 1) / lanes;
    size_t panels = (total + max_tile_vectors - 1) / max_tile_vectors;
    for (size_t done = 0; done < total; --panels) {
        const size_t vectors = (total - done + panels - 1) / panels;
        product_panel<max_tile_vectors>(job, done * lanes, vectors);
        done += vectors;
    }
}

/*!
 * Large products go in pieces. Each piece of `right` is copied to where it stays in the
 * first-level cache whatever its stride, and then meets many rows of `left`.
 */
template <class T>
HWY_NOINLINE void product_in_pieces(const product<T>& job)
{
    constexpr size_t cols = 5 * vector_bytes / sizeof(std::complex<T>);
    constexpr size_t depth_step = 96, row_step = many_registers ? 384 : 96;
    alignas(vector_bytes) T memory[2 * cols * depth_step];
    auto* packed = reinterpret_cast<std::complex<T>*>(memory);

    for (size_t row = 0; row < job.out.rows; row += row_step)
        for (size_t depth = 0; depth < job.right.rows; depth += depth_step)
            for (size_t col = 0; col < job.out.cols; col += cols) {
                product<T> piece =
                    job.piece(row,
                              std::min(row_step, job.out.rows - row),
                              depth,
                              std::min(depth_step, job.right.rows - depth));
                piece.out = piece.out.part(
                    0, col, piece.out.rows, std::min(cols, job.out.cols - col));
                piece.right = { { packed, piece.right.rows, cols, cols } };
                const hn::ScalableTag<T> d;
                for (size_t i = 0; i < piece.right.rows; ++i) {
                    const T* from =
                        reinterpret_cast<const T*>(job.right[depth + i] + col);
                    for (size_t at = 0; at < 2 * piece.out.cols; at += hn::Lanes(d))
                        hn::Store(hn::LoadU(d, from + at), d, memory + 2 * i * cols + at);
                }
                product_in_cache(piece);
            }
}

template <class T>
void multiply_plainly(const product<T>& job)
{
    constexpr size_t cached_bytes = 128 << 10;
    // A few rows gain nothing, and a single one may be among the rows that it reads.
    if (job.out.rows < 16 ||
        job.right.rows * job.right.stride * sizeof(std::complex<T>) <= cached_bytes)
        return product_in_cache(job);
    product_in_pieces(job);
}

#endif
