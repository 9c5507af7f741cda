// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/coded_messages.h>

#include "kernel/math/checks.h"

namespace gr::cellfree {
namespace {

using kernel::text;

constexpr int64_t coded_message_version = 1;

// Each list of fields serves both the writer and the reader.
template <class Dict, class Grant>
void grant_fields(Dict& dict, Grant& given)
{
    dict.field("slot", given.slot);
    dict.field("process", given.process);
    dict.field("mcs_table", given.mcs_table);
    dict.column("mcs", given.users, &kernel::user_grant::mcs);
    dict.column("payload_bits", given.users, &kernel::user_grant::payload_bits);
    dict.column("rv", given.users, &kernel::user_grant::rv);
    dict.column("new_data", given.users, &kernel::user_grant::new_data);
    dict.column("age", given.users, &kernel::user_grant::first_slot);
    dict.column("last", given.users, &kernel::user_grant::last);
}

template <class Dict, class Feedback>
void feedback_fields(Dict& dict, Feedback& feedback)
{
    dict.field("slot", feedback.slot);
    dict.field("bad_blocks", feedback.bad_blocks);
    dict.field("effort", feedback.effort);
    dict.column("ok", feedback.users, &kernel::user_feedback::ok);
    dict.column("heard", feedback.users, &kernel::user_feedback::heard);
    dict.column("expected_sinr", feedback.users, &kernel::user_feedback::sinr);
}

//! Python's PMT has no 64-bit vectors, so a tag counts back from its slot. This turns
//! first slots into such ages, and ages into first slots.
kernel::grant counted_back(kernel::grant given)
{
    for (kernel::user_grant& own : given.users)
        own.first_slot =
            given.slot -
            kernel::checked_count(
                "the grant's first_slot or age", own.first_slot, 0, given.slot);
    return given;
}

//! A column of truth values is a u8vector, of whole numbers an s32vector, and else f32.
template <class T>
using column_of = std::vector<
    std::conditional_t<std::is_same_v<T, bool>,
                       uint8_t,
                       std::conditional_t<std::is_integral_v<T>, int32_t, float>>>;

class column_writer
{
public:
    column_writer() { field("version", coded_message_version); }

    template <class T>
    void field(const char* key, const T& value)
    {
        if constexpr (std::is_integral_v<T>)
            put(key, pmt::from_long(value));
        else
            put(key, pmt::mp(value));
    }
    template <class User, class T>
    void column(const char* key, const std::vector<User>& users, T User::* member)
    {
        column_of<T> values;
        for (const User& user : users)
            values.push_back(user.*member);
        put(key, pack(values));
    }

    pmt::pmt_t dict = pmt::make_dict();

private:
    void put(const char* key, const pmt::pmt_t& value)
    {
        dict = pmt::dict_add(dict, pmt::mp(key), value);
    }
    static pmt::pmt_t pack(const std::vector<uint8_t>& v)
    {
        return pmt::init_u8vector(v.size(), v);
    }
    static pmt::pmt_t pack(const std::vector<int32_t>& v)
    {
        return pmt::init_s32vector(v.size(), v);
    }
    static pmt::pmt_t pack(const std::vector<float>& v)
    {
        return pmt::init_f32vector(v.size(), v);
    }
};

class column_reader
{
public:
    column_reader(const char* what, pmt::pmt_t dict)
        : d_what(what), d_dict(std::move(dict))
    {
        if (!d_dict || !pmt::is_dict(d_dict))
            refuse("it is not a dict");
        int64_t version = 0;
        field("version", version);
        if (version != coded_message_version)
            refuse(text("version = ", version, ": must be ", coded_message_version));
    }

    template <class T>
    void field(const char* key, T& value) const
    {
        read(key, [&](const pmt::pmt_t& found) {
            if constexpr (std::is_same_v<T, std::string>)
                value = pmt::symbol_to_string(found);
            else if constexpr (std::is_unsigned_v<T>)
                value = pmt::to_uint64(found);
            else if constexpr (std::is_integral_v<T>)
                value = pmt::to_long(found);
            else
                value = pmt::to_double(found);
        });
    }
    template <class User, class T>
    void column(const char* key, std::vector<User>& users, T User::* member)
    {
        column_of<T> values;
        read(key, [&](const pmt::pmt_t& found) { unpack(found, values); });
        if (!d_users)
            users.resize(d_users.emplace(values.size()));
        if (values.size() != *d_users)
            refuse(text(key, " has ", values.size(), " values for ", *d_users, " users"));
        for (size_t k = 0; k < values.size(); ++k)
            users[k].*member = values[k];
    }

private:
    [[noreturn]] void refuse(const std::string& reason) const
    {
        throw std::invalid_argument(text("cannot read ", d_what, ": ", reason));
    }
    template <class Take>
    void read(const char* key, const Take& take) const
    {
        try {
            take(pmt::dict_ref(d_dict, pmt::mp(key), pmt::PMT_NIL));
        } catch (const std::logic_error&) { // PMT's type errors are among these
            refuse(text(key, " is missing or has the wrong type"));
        }
    }
    using packed = const pmt::pmt_t&;
    static void unpack(packed p, std::vector<uint8_t>& v)
    {
        v = pmt::u8vector_elements(p);
    }
    static void unpack(packed p, std::vector<int32_t>& v)
    {
        v = pmt::s32vector_elements(p);
    }
    static void unpack(packed p, std::vector<float>& v)
    {
        v = pmt::f32vector_elements(p);
    }

    const char* const d_what;
    const pmt::pmt_t d_dict;
    std::optional<size_t> d_users;
};

} // namespace

pmt::pmt_t grant_to_pmt(const kernel::grant& given)
{
    const kernel::grant aged = counted_back(given);
    column_writer writer;
    grant_fields(writer, aged);
    return writer.dict;
}

kernel::grant grant_from_pmt(const pmt::pmt_t& value)
{
    kernel::grant aged;
    column_reader reader("the cellfree_grant tag", value);
    grant_fields(reader, aged);
    return counted_back(aged);
}

pmt::pmt_t feedback_to_pmt(const kernel::slot_feedback& feedback)
{
    column_writer writer;
    feedback_fields(writer, feedback);
    return writer.dict;
}

kernel::slot_feedback feedback_from_pmt(const pmt::pmt_t& message)
{
    kernel::slot_feedback feedback;
    column_reader reader("the feedback message", message);
    feedback_fields(reader, feedback);
    return feedback;
}

} // namespace gr::cellfree
