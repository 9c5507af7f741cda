// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <cstdint>
#include <vector>

namespace gr::cellfree::kernel {

//! The product of [time, input] with a sparse matrix [input, output].
class sparse_product
{
public:
    //! It allocates nothing for up to so many terms.
    sparse_product(size_t inputs, size_t outputs, size_t terms);

    // The matrix is given output by output, each once. Outputs that follow each other
    // should share inputs.
    void clear();
    void add_term(size_t input, cfloat factor)
    {
        d_terms.push_back({ uint32_t(input), factor });
    }
    void end_output(size_t output) { d_sums.push_back({ output, d_terms.size() }); }

    //! out = in times the matrix, or += that.
    void apply(view<cfloat> out, view<const cfloat> in, bool adds);

private:
    struct term {
        uint32_t input;
        cfloat factor;
    };
    struct sum {
        size_t output, end;
    };

    std::vector<term> d_terms;
    std::vector<sum> d_sums;
    // A few times at once:
    matrix<cfloat> d_in, d_out; // [input or output, time]
    matrix<cfloat> d_strip;     // [time, some outputs]
};

} // namespace gr::cellfree::kernel
