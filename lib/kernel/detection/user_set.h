// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/link_table.h>

namespace gr::cellfree::kernel {

//! A list of some users, and where their links are among an AP's columns.
class user_set
{
public:
    user_set(const link_table& table, size_t users) : d_table(table), d_place(users, none)
    {
        d_members.reserve(users);
    }

    void clear()
    {
        for (size_t k : d_members)
            d_place[k] = none;
        d_members.clear();
    }
    //! Unless it is there already.
    void add(size_t user)
    {
        if (d_place[user] != none)
            return;
        d_place[user] = d_members.size();
        d_members.push_back(user);
    }
    void assign(const std::vector<size_t>& users)
    {
        clear();
        for (size_t k : users)
            add(k);
    }
    const std::vector<size_t>& members() const { return d_members; }

    //! Calls visit(place in the list, column) for those who have a link to this AP.
    template <class Visit>
    void at(size_t ap, const Visit& visit) const
    {
        const size_t *members = d_members.data(), listed = d_members.size();
        if (d_table.is_dense())
#pragma GCC unroll 4
            for (size_t place = 0; place < listed; ++place)
                visit(place, members[place]);
        else
            for (size_t column = 0, count = d_table.columns(ap); column < count; ++column)
                if (const uint32_t place = d_place[d_table.user_at(ap, column)];
                    place != none)
                    visit(place, column);
    }

private:
    static constexpr uint32_t none = UINT32_MAX;

    const link_table& d_table;
    std::vector<size_t> d_members;
    std::vector<uint32_t> d_place; // [user]
};

} // namespace gr::cellfree::kernel
