// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "neighbourhoods.h"

namespace gr::cellfree::kernel {

/*!
 * Serial JAPSIC for large networks. The stages run on the symbols themselves, at a cost
 * per symbol that grows with the selected links and not with users times antennas.
 * With links_per_user it is the only form.
 */
class sparse_japsic
{
public:
    //! Whether this form can be the faster one on a network of this size.
    static bool suits(const dimensions& size);

    explicit sparse_japsic(const knowledge& known);

    // As in detector, but each returns false for a block that this form does not cover.
    bool weigh(const detector_input& in, const detector_figures& out);
    bool detect(const data_block& data);
    //! Only without links_per_user. `gain` is as in detector_figures.
    bool write_weights(const channel_state& state, view<cfloat> w, cdouble* gain);

private:
    // So few symbols at a time that all APs' residuals stay in the cache.
    static constexpr size_t lanes = 16;
    struct alignas(vector_bytes) symbols {
        float re[lanes], im[lanes];
    };

    //! The same, in the vectors of one instruction set.
    template <class Vector>
    struct __attribute__((may_alias)) packed {
        static constexpr size_t parts = lanes * sizeof(float) / sizeof(Vector);
        Vector re[parts], im[parts];
    };

    //! Returns false if a sample of the users shows that this is too far off.
    bool predict_from_neighbours(const channel_state& state);
    //! For up to `lanes` turns, from the stages on those of d_region.
    void
    predict_from_region(const size_t* turns, size_t count, const channel_state& state);
    void cover_all();
    //! The region of those who share an AP with any of these.
    void cover_around(const size_t* turns, size_t count);
    void fetch(size_t turn) const;
    using link_value = cfloat sparse_links::link::*;
    template <class Vector>
    void filter(size_t turn,
                packed<Vector>& sum,
                link_value factor = &sparse_links::link::filter) const;
    template <class Vector, bool Transposed = false>
    void visit(size_t turn);
    void load(const cfloat* samples, size_t length);
    void store(cfloat* out, size_t length);

    const dimensions d_size;
    const std::shared_ptr<const link_table> d_table;
    sparse_links d_links;
    neighbourhoods d_neighbourhoods;
    std::vector<uint32_t> d_region;     // Turns, the latest first
    std::vector<uint8_t> d_is_covered;  // [turn]
    std::vector<cfloat> d_inverse_gain; // [user]
    std::vector<symbols> d_residual;    // e [antenna]
    std::vector<symbols> d_estimates;   // s [turn]
    matrix<cfloat> d_strip;             // [some antennas or users, lane]
    // Of the last weigh():
    size_t d_stages = 0;
    float* d_predicted = nullptr;
};

} // namespace gr::cellfree::kernel
