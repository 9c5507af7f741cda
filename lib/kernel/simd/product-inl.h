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
void run_product(const product<T>& job)
{
    const left_operand<T> left(job);
    for (size_t row = 0; row < job.out.rows; ++row)
        for (size_t col = 0; col < job.out.cols; ++col) {
            const T* a = left.data + row * left.row_step;
            std::complex<T> sum = 0;
            for (size_t i = 0; i < job.right.rows; ++i, a += left.depth_step)
                sum += std::complex<T>(a[0], left.imag_sign * a[1]) * job.right[i][col];
            job.out[row][col] = job.accumulate ? job.out[row][col] + sum : sum;
        }
}

#else

// Tiles are as large as the registers allow: 32 with AVX-512, otherwise 16.
constexpr bool many_registers = HWY_MAX_BYTES >= 64;
constexpr size_t max_tile_vectors = many_registers ? 5 : 2;
constexpr size_t max_tile_size = many_registers ? 12 : 6;

template <class D, class T = hn::TFromD<D>>
HWY_INLINE void store_sum(D d, hn::Vec<D> sum, T* out, size_t room, bool accumulate)
{
    if (HWY_LIKELY(room >= hn::Lanes(d))) {
        hn::StoreU(accumulate ? hn::Add(sum, hn::LoadU(d, out)) : sum, d, out);
        return;
    }
    HWY_ALIGN T lanes[hn::MaxLanes(d)];
    hn::Store(sum, d, lanes);
    for (size_t i = 0; i < room; ++i)
        out[i] = accumulate ? out[i] + lanes[i] : lanes[i];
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
    const bool accumulate = job.accumulate;
#pragma GCC unroll 16
    for (size_t i = 0; i < Rows * Vectors; ++i) {
        const size_t r = i / Vectors, v = i % Vectors, at = first_real + v * lanes;
        store_sum(d,
                  hn::MulAdd(sign, hn::Reverse2(d, by_imag[r][v]), by_real[r][v]),
                  reinterpret_cast<T*>(out[row + r]) + at,
                  2 * out.cols - at,
                  accumulate);
    }
}

//! All rows of `vectors` columns, which stay in cache meanwhile.
template <size_t Vectors, class T>
void product_panel(const product<T>& job, size_t first_real, size_t vectors)
{
    if constexpr (Vectors > 1)
        if (vectors < Vectors)
            return product_panel<Vectors - 1>(job, first_real, vectors);

    constexpr size_t tile_rows = std::min<size_t>(max_tile_size / Vectors, 6);
    size_t row = 0;
    for (; row + tile_rows <= job.out.rows; row += tile_rows)
        product_tile<tile_rows, Vectors>(job, row, first_real);
    for (; row < job.out.rows; ++row)
        product_tile<1, Vectors>(job, row, first_real);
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

// Large products go in pieces whose operands fit the second-level cache.
template <class T>
void run_product(const product<T>& job)
{
    constexpr size_t depth_step = 128, row_step = 120;
    // A single row gains nothing, and may be one of the rows that it reads.
    if (job.out.rows == 1 || job.right.rows <= 2 * depth_step)
        return product_in_cache(job);

    for (size_t depth = 0; depth < job.right.rows; depth += depth_step)
        for (size_t row = 0; row < job.out.rows; row += row_step) {
            product<T> piece = job;
            piece.out.data = job.out[row];
            piece.out.rows = std::min(row_step, job.out.rows - row);
            piece.left.data =
                job.adjoint_left ? job.left[depth] + row : job.left[row] + depth;
            piece.right.data = job.right[depth];
            piece.right.rows = std::min(depth_step, job.right.rows - depth);
            piece.accumulate |= depth > 0;
            product_in_cache(piece);
        }
}

#endif
