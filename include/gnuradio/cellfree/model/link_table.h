// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/dimensions.h>

#include <vector>

namespace gr::cellfree::kernel {

/*!
 * Which AP each link of a user reaches. A user's links are numbered in the order of their
 * APs, and an AP's links, its `columns`, in the order of their users. In the dense form
 * a link's number is therefore its AP's, and a column's is its user's.
 */
class CELLFREE_API link_table
{
public:
    //! `link_aps` is [link, user], or empty in the dense form.
    link_table(const dimensions& size, const std::vector<int64_t>& link_aps);

    bool is_dense() const { return d_ends.empty(); }
    size_t ap_of(size_t user, size_t link) const
    {
        return is_dense() ? link : d_ends[user * d_links + link].ap;
    }
    size_t column_of(size_t user, size_t link) const
    {
        return is_dense() ? user : d_ends[user * d_links + link].column;
    }

    size_t columns(size_t ap) const
    {
        return is_dense() ? d_widest : d_first[ap + 1] - d_first[ap];
    }
    //! The most columns of any AP.
    size_t widest() const { return d_widest; }
    size_t user_at(size_t ap, size_t column) const
    {
        return is_dense() ? column : d_starts[d_first[ap] + column].user;
    }
    size_t link_at(size_t ap, size_t column) const
    {
        return is_dense() ? ap : d_starts[d_first[ap] + column].link;
    }

    // Neighbours follow each other in these, so that work in their order stays in the
    // cache however large the network is.
    const std::vector<uint32_t>& user_order() const { return d_user_order; }
    const std::vector<uint32_t>& ap_order() const { return d_ap_order; }

private:
    struct end {
        uint32_t ap, column;
    };
    struct start {
        uint32_t user, link;
    };

    void order_users();
    void order_aps();

    size_t d_links, d_widest;
    std::vector<end> d_ends;     // [user, link]
    std::vector<start> d_starts; // By AP, from d_first[ap] on
    std::vector<size_t> d_first;
    std::vector<uint32_t> d_user_order, d_ap_order;
};

} // namespace gr::cellfree::kernel
