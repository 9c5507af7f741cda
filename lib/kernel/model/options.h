// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/dimensions.h>
#include <gnuradio/cellfree/model/option_map.h>

#include <array>
#include <optional>
#include <vector>

namespace gr::cellfree::kernel {

//! What options are checked against. A scenario can say this before it has a network.
struct link_traits {
    dimensions size;
    bool has_gains, has_qam, has_tones;
    bool state_is_given = false; //!< By the error model, in place of any estimator
    size_t threads = 1;
    bool is_coded = false;
};

//! What an option asks of the link once it leaves its default.
enum class need {
    nothing,
    gains,
    constellation,
    constellation_or_tones,
    estimator,
    one_thread,
    coding
};

/*!
 * The one declaration of a receiver's option. Its checks and messages, the command line's
 * help, GRC's fields and the manual's table all come from it.
 */
struct CELLFREE_API option {
    enum class kind { whole, real, choice, flag };

    static option whole(const char* name,
                        int64_t by_default,
                        int64_t low,
                        int64_t high,
                        const char* help);
    //! Without a default it has no value until it is given one.
    static option real(const char* name,
                       std::optional<double> by_default,
                       double low,
                       double high,
                       const char* help);
    static option choice(const char* name,
                         const char* by_default,
                         std::vector<std::string> words,
                         const char* help);
    //! On or off, and off by default.
    static option flag(const char* name, const char* help);

    // Each of these returns the declaration with one more property.
    option in(const char* of_unit) const { return with(&option::unit, of_unit); }
    option needing(need what) const { return with(&option::needs, what); }
    option up_to_aps() const { return with(&option::limited_by_aps, true); }
    option or_else(const char* word) const
    {
        return with(&option::words, std::vector<std::string>{ word });
    }
    option one_of(const char* what_each_is) const
    {
        return with(&option::group, what_each_is);
    }
    option always_shown() const { return with(&option::shown, true); }
    option fixed_while_running() const { return with(&option::fixed, true); }
    //! With links_per_user it must keep its default, or be one of these words.
    option dense_only(std::vector<std::string> or_words = {}) const
    {
        return with(&option::sparse_words, std::optional(or_words));
    }

    //! Its range in words. Without `size`, a limit that depends on the link is named.
    std::string allowed(const dimensions* size) const;
    //! A user's value as a number; throws std::invalid_argument unless it is allowed.
    double read(const option_value& given, const dimensions* size) const;
    //! The reverse. None if there is neither a number nor a word for its absence.
    std::optional<option_value> write(double number) const;
    //! Throws std::invalid_argument unless the link has what this value needs.
    void require(double number, const link_traits& link) const;
    bool is_default(double number) const;

    std::string name, help;
    kind type;
    //! Values are kept as numbers: a word as its index, and no value as NaN.
    double default_number, low, high;
    std::vector<std::string>
        words = {}; //!< The choices, or a number's word for "no value"
    std::string unit = {};
    std::string group = {}; //!< Options of one group replace each other
    need needs = need::nothing;
    bool limited_by_aps = false;
    bool shown = false; //!< In reports even at its default
    bool fixed = false;
    std::optional<std::vector<std::string>> sparse_words = {};

private:
    template <class T, class Value>
    option with(T option::* member, const Value& value) const
    {
        option changed = *this;
        changed.*member = value;
        return changed;
    }
};

//! Checked values of options. It can be read and copied per block, with no allocation.
class CELLFREE_API settings
{
public:
    //! Its value if it has been set, and not its default.
    std::optional<double> given(const option& which) const;
    double number(const option& which) const
    {
        return given(which).value_or(which.default_number);
    }
    size_t count(const option& which) const { return number(which); }
    bool is(const option& which, std::string_view word) const
    {
        return which.words[count(which)] == word;
    }

    //! Also unsets the others of its group. The option must outlive these settings.
    void set(const option& which, double number);
    void choose(const option& which, const char* word);

private:
    std::array<std::pair<const option*, double>, 24> d_values{};
    size_t d_count = 0;
};

//! The options that one stage of a receiver takes.
struct CELLFREE_API option_set {
    std::vector<const option*> options = {};
    option_map presets = {}; //!< Defaults that differ from the options' own
    //! For options that depend on each other: may alter or refuse what a change has made.
    void (*reconcile)(const settings& before,
                      const option_map& change,
                      settings& next) = nullptr;
    //! Adds or removes what describe() would say of them.
    void (*explain)(const settings& now, option_map& described) = nullptr;

    //! Null if it takes no such option.
    const option* find(const std::string& key) const;
    settings defaults(const dimensions& size) const;
    //! `before` with `change` applied; throws std::invalid_argument, which names `owner`.
    settings apply(const settings& before,
                   const option_map& change,
                   const dimensions& size,
                   const std::string& owner) const;
    //! Throws std::invalid_argument unless the link has what they need.
    void require(const settings& now, const link_traits& link) const;
    //! Whether any of them has left its default, and asks this of the link.
    bool asks_for(need what, const settings& now) const;
    //! The options that would give these settings.
    option_map describe(const settings& now) const;

private:
    bool shows(const option& which) const;
};

//! For messages, such as "schedule = 'serial'".
std::string assignment(const std::string& key, const option_value& value);

} // namespace gr::cellfree::kernel
