// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sparse_links.h"

namespace gr::cellfree::kernel {

/*!
 * Each user's gain and predicted SINR under serial JAPSIC, from its neighbours alone.
 *
 * The stages run on the submatrix of B that holds user k and those with the largest
 * |B_ki|^2 / (a_i + 1). With k's row x of the result, the gain is g = (x B)_k, and
 * SINR = |g|^2 / (x B x^H + |x B|^2 - |g|^2).
 */
class neighbourhoods
{
public:
    explicit neighbourhoods(size_t users);

    //! Returns false if the users overlap too widely for so few neighbours to stand for
    //! the rest.
    bool find(const sparse_links& links);
    //! Both figures are by user.
    void predict(const sparse_links& links,
                 size_t stages,
                 const channel_state& state,
                 cfloat* inverse_gain,
                 float* sinr);

private:
    static constexpr size_t size = 32;
    static constexpr size_t lanes = 16; // Users solved side by side
    static constexpr uint32_t nobody = UINT32_MAX;
    struct alignas(vector_bytes) number {
        float re[lanes], im[lanes];
    };

    struct coupling {
        uint32_t turn;
        cfloat value;
    };

    bool form_gram(const sparse_links& links);
    void load(const sparse_links& links, size_t first_turn);
    number row_times_solution(size_t row) const;

    size_t d_users;
    lists<coupling> d_couplings;     // [turn]: its row of B, off the diagonal
    std::vector<uint32_t> d_index;   // [turn]: its place in the list in hand
    std::vector<uint32_t> d_members; // [turn, size], the latest turn first
    std::vector<std::pair<float, uint32_t>> d_ranked;
    std::vector<number> d_gram; // [size, size + 1]: the last column takes all others
    std::vector<number> d_own, d_solution;
};

} // namespace gr::cellfree::kernel
