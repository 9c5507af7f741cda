// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/modulation.h>

namespace gr::cellfree::kernel {

//! One user's values, `stride` apart. A stride of 0 repeats one value.
template <class T>
struct strided {
    T* data;
    size_t stride = 1;
    T& operator[](size_t index) const { return data[index * stride]; }
};

//! Soft decisions on x = s + CN(0, variance), for equally likely points s.
class CELLFREE_API demapper
{
public:
    //! No LLR is larger than this.
    static constexpr float max_llr = 35;

    //! Each call handles this many symbols of one user.
    explicit demapper(size_t count);

    //! Takes in finite symbols; the calls below then refer to them.
    void observe(const constellation& qam,
                 strided<const cfloat> x,
                 strided<const float> variance);

    //! The same for fewer symbols than it was made for.
    void observe(const constellation& qam,
                 strided<const cfloat> x,
                 strided<const float> variance,
                 size_t count);

    //! The posterior mean and variance of each symbol.
    void moments(strided<cfloat> mean, float* variance);
    //! ln P(1) / P(0) as gr-fec takes it: [symbol, bit], the most significant bit first.
    void llrs(float* out);

    // These two need Gray labels, whose bits belong to one axis each. LLRs are [bit,
    // symbol].

    void llrs_by_bit(float* out);

    //! Makes the points unequally likely, by what is known of their bits from elsewhere.
    void use_bit_prior(const float* llrs);

private:
    bool has_one(size_t level, size_t axis_bit) const;

    const size_t d_capacity;
    size_t d_count;
    const constellation* d_qam = nullptr;
    // A row holds the I axis of all symbols, then the Q axis.
    matrix<float> d_likelihood; // [level, axis and symbol], up to a factor per column
    matrix<float> d_sums;
};

} // namespace gr::cellfree::kernel
