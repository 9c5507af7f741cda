// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/dimensions.h>

#include <optional>
#include <vector>

namespace gr::cellfree::kernel {

//! What is declared of a field besides its type and its default.
struct CELLFREE_API field_info {
    const char* name;
    //! For an array, its axes in row-major order, such as "ap user".
    const char* axes;
    const char* help;

    //! The lengths of those axes; -1 for one that may have any, such as "block".
    std::vector<std::pair<std::string, int64_t>> shape(const dimensions& size) const;
    //! Throws std::invalid_argument unless so many values have that shape.
    void require_count(size_t count, const dimensions& size) const;
};

#define CELLFREE_FIELD_MEMBER(type, name, value, axes, help) type name = value;
#define CELLFREE_FIELD_VISIT(type, name, value, axes, help) \
    visit(field_info{ #name, axes, help }, &self::name);

/*!
 * Makes a struct's members from a list of FIELD(type, name, default, axes, help), with
 * for_each_field(visit), which calls visit(field, pointer to the member). Comparisons,
 * checks of shape, tags, recordings and Python's attributes all go through that.
 */
#define CELLFREE_FIELDS(Struct, LIST)              \
    LIST(CELLFREE_FIELD_MEMBER)                    \
    template <class Visit>                         \
    static void for_each_field(const Visit& visit) \
    {                                              \
        using self = Struct;                       \
        LIST(CELLFREE_FIELD_VISIT)                 \
    }

//! Whether a field's type is an optional struct of further fields, such as the OFDM
//! format.
template <class T, class = void>
constexpr bool is_record = false;
template <class Fields>
constexpr bool
    is_record<std::optional<Fields>, std::enable_if_t<std::is_class_v<Fields>>> = true;

template <class Fields>
bool equal_fields(const Fields& a, const Fields& b)
{
    bool equal = true;
    Fields::for_each_field(
        [&](const field_info&, auto member) { equal = equal && a.*member == b.*member; });
    return equal;
}

} // namespace gr::cellfree::kernel
