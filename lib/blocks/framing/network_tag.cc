// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/network_tag.h>

#include "kernel/math/checks.h"

#include <iterator>

namespace gr::cellfree {
namespace {

constexpr int64_t format_version = 1;

using kernel::field_info;
using kernel::network_spec;

constexpr const char* size_keys[] = { "aps",   "antennas_per_ap", "users",
                                      "tau_c", "tau_p",           "blocks_per_slot" };

constexpr const char* links_key = "links_per_user";

//! Writes a value of any field's type under its key, unless it is empty or false.
struct tag_writer {
    void put(const char* key, const pmt::pmt_t& value)
    {
        dict = pmt::dict_add(dict, pmt::mp(key), value);
    }
    void put(const char* key, int64_t value) { put(key, pmt::from_long(value)); }
    void put(const char* key, double value) { put(key, pmt::from_double(value)); }
    void put(const char* key, bool value)
    {
        if (value)
            put(key, pmt::PMT_T);
    }
    void put(const char* key, const std::string& word) { put(key, pmt::mp(word)); }
    template <class T>
    void put(const char* key, const std::optional<T>& value)
    {
        if (!value)
            return;
        if constexpr (kernel::is_record<std::optional<T>>) // Its fields stand beside the
                                                           // others.
            T::for_each_field([&](const field_info& declared, auto member) {
                put(declared.name, (*value).*member);
            });
        else
            put(key, *value);
    }
    template <class T>
    void put(const char* key, const std::vector<T>& values)
    {
        if (!values.empty())
            put(key, pack(values));
    }

    static pmt::pmt_t pack(const std::vector<double>& v)
    {
        return pmt::init_f64vector(v.size(), v);
    }
    static pmt::pmt_t pack(const std::vector<kernel::cfloat>& v)
    {
        return pmt::init_c32vector(v.size(), v);
    }
    static pmt::pmt_t pack(const std::vector<kernel::cdouble>& v)
    {
        return pmt::init_c64vector(v.size(), v);
    }
    static pmt::pmt_t pack(const std::vector<int64_t>& v)
    {
        return pmt::init_s32vector(v.size(), std::vector<int32_t>(v.begin(), v.end()));
    }
    static pmt::pmt_t pack(const std::vector<std::string>& names)
    {
        std::string words;
        for (const auto& name : names)
            words += (words.empty() ? "" : " ") + name;
        return pmt::mp(words);
    }

    pmt::pmt_t dict = pmt::make_dict();
};

//! The reverse. A field whose key is absent keeps its default.
struct tag_reader {
    pmt::pmt_t at(const char* key) const
    {
        return pmt::dict_ref(dict, pmt::mp(key), pmt::PMT_NIL);
    }
    int64_t integer(const char* key) const
    {
        if (!pmt::is_integer(at(key)))
            throw std::invalid_argument(kernel::text("it has no integer ", key));
        return pmt::to_long(at(key));
    }

    template <class Fields>
    void get_all(Fields& fields) const
    {
        Fields::for_each_field([&](const field_info& declared, auto member) {
            get(declared.name, fields.*member);
        });
    }
    template <class T>
    void get(const char* key, T& value) const
    {
        if constexpr (kernel::is_record<T>) {
            bool present = false;
            T::value_type::for_each_field([&](const field_info& declared, auto) {
                present |= !pmt::is_null(at(declared.name));
            });
            if (present)
                get_all(value.emplace());
        } else if (!pmt::is_null(at(key))) {
            unpack(at(key), value);
        }
    }
    void get(const char* key, int64_t& value) const { value = integer(key); }
    void get(const char* key, std::vector<std::string>& names) const
    {
        std::istringstream words(pmt::symbol_to_string(at(key)));
        names.assign(std::istream_iterator<std::string>(words), {});
    }

    using packed = const pmt::pmt_t&;
    static void unpack(packed p, std::string& v) { v = pmt::symbol_to_string(p); }
    static void unpack(packed p, bool& v) { v = pmt::to_bool(p); }
    static void unpack(packed p, double& v) { v = pmt::to_double(p); }
    static void unpack(packed p, std::optional<double>& v) { v = pmt::to_double(p); }
    static void unpack(packed p, std::vector<double>& v)
    {
        v = pmt::f64vector_elements(p);
    }
    static void unpack(packed p, std::vector<kernel::cfloat>& v)
    {
        v = pmt::c32vector_elements(p);
    }
    static void unpack(packed p, std::vector<kernel::cdouble>& v)
    {
        v = pmt::c64vector_elements(p);
    }
    static void unpack(packed p, std::vector<int64_t>& v)
    {
        const auto narrow = pmt::s32vector_elements(p);
        v.assign(narrow.begin(), narrow.end());
    }

    pmt::pmt_t dict;
};

network_spec read_spec(const tag_reader& tag)
{
    if (tag.integer("version") != format_version)
        kernel::refuse("version", tag.integer("version"), kernel::text(format_version));
    const auto size = [&](size_t index) { return tag.integer(size_keys[index]); };
    const int64_t links = pmt::is_null(tag.at(links_key)) ? 0 : tag.integer(links_key);
    kernel::dimensions sizes(size(0), size(1), size(2), size(3), size(4), size(5), links);
    if (!pmt::is_null(tag.at("tau_d")))
        sizes = sizes.shared(tag.integer("downlink_pilots"), tag.integer("tau_d"));
    tag.get("is_downlink", sizes.is_downlink);
    network_spec spec(sizes.is_downlink ? sizes.downlink() : sizes);
    tag.get_all(spec);
    return spec;
}

} // namespace

pmt::pmt_t network_to_pmt(const network& net)
{
    const kernel::dimensions& size = net.size();
    const size_t sizes[] = { size.aps,   size.antennas_per_ap, size.users,
                             size.tau_c, size.tau_p,           size.blocks_per_slot };
    tag_writer tag;
    tag.put("version", format_version);
    for (size_t index = 0; index < std::size(sizes); ++index)
        tag.put(size_keys[index], int64_t(sizes[index]));
    if (size.links_per_user)
        tag.put(links_key, int64_t(size.links_per_user));
    if (size.tau_d > 0) {
        tag.put("downlink_pilots", int64_t(size.downlink_pilots));
        tag.put("tau_d", int64_t(size.tau_d));
        tag.put("is_downlink", size.is_downlink);
    }
    network_spec::for_each_field([&](const field_info& declared, auto member) {
        tag.put(declared.name, net[member]);
    });
    return tag.dict;
}

kernel::network_spec network_from_pmt(const pmt::pmt_t& value)
{
    try {
        if (!value || !pmt::is_dict(value))
            throw std::invalid_argument("it is not a dict");
        return read_spec({ value });
    } catch (const std::logic_error& error) { // PMT's type errors are among these
        throw std::invalid_argument(
            kernel::text("cannot read the cellfree_network tag: ", error.what()));
    }
}

} // namespace gr::cellfree
