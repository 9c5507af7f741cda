// SPDX-License-Identifier: GPL-3.0-or-later
#include "options.h"

#include "refusals.h"

#include <algorithm>
#include <cmath>

namespace gr::cellfree::kernel {

namespace {

std::string shown_value(const option_value& value)
{
    const auto* word = std::get_if<std::string>(&value);
    return word ? quoted(*word) : std::visit([](auto v) { return text(v); }, value);
}

//! NaN for text.
double number_in(const option_value& value)
{
    if (const auto* whole = std::get_if<int64_t>(&value))
        return *whole;
    return std::holds_alternative<double>(value) ? std::get<double>(value) : NAN;
}

bool has_choices(const option& which)
{
    return which.type == option::kind::choice || which.type == option::kind::flag;
}

bool replaces(const option& one, const option& other)
{
    return one.name == other.name || (!one.group.empty() && one.group == other.group);
}

} // namespace

std::string assignment(const std::string& key, const option_value& value)
{
    return key + " = " + shown_value(value);
}

option option::whole(
    const char* name, int64_t by_default, int64_t low, int64_t high, const char* help)
{
    return { name, help, kind::whole, double(by_default), double(low), double(high) };
}

option option::real(const char* name,
                    std::optional<double> by_default,
                    double low,
                    double high,
                    const char* help)
{
    return { name, help, kind::real, by_default.value_or(NAN), low, high };
}

option option::choice(const char* name,
                      const char* by_default,
                      std::vector<std::string> words,
                      const char* help)
{
    option result{ name, help, kind::choice, 0, 0, words.size() - 1.0, words };
    result.default_number = result.read(by_default, nullptr);
    return result;
}

option option::flag(const char* name, const char* help)
{
    return choice(name, "off", { "off", "on" }, help).with(&option::type, kind::flag);
}

std::string option::allowed(const dimensions* size) const
{
    if (has_choices(*this))
        return type == kind::flag ? "on or off" : "one of " + joined(words);
    if (limited_by_aps)
        return size ? whole_range(low,
                                  size->links(),
                                  size->links_per_user ? "links_per_user"
                                                       : "the number of APs")
                    : text("a whole number from ", low, " to the number of APs");
    if (type == kind::whole)
        return whole_range(low, high, "");
    return (std::isinf(high) ? text(low, " or more") : text("from ", low, " to ", high)) +
           (unit.empty() ? "" : " (" + unit + ")") +
           (words.empty() ? "" : ", or " + words[0]);
}

double option::read(const option_value& given, const dimensions* size) const
{
    for (size_t index = 0; index < words.size(); ++index)
        if (given == option_value(words[index]))
            return has_choices(*this) ? index : NAN;
    // Sliders give 10.0 for 10, so that counts as whole.
    const double number = number_in(given),
                 most = limited_by_aps && size ? size->links() : high;
    if (has_choices(*this) || !(number >= low && number <= most) || std::isinf(number) ||
        (type == kind::whole && number != std::floor(number)))
        refuse(name, shown_value(given), allowed(size));
    return number;
}

std::optional<option_value> option::write(double number) const
{
    if (std::isnan(number))
        return words.empty() ? std::nullopt : std::optional<option_value>(words[0]);
    if (has_choices(*this))
        return words[number];
    return type == kind::whole ? option_value(int64_t(number)) : option_value(number);
}

bool option::is_default(double number) const
{
    return number == default_number || std::isnan(number);
}

void option::require(double number, const link_traits& link) const
{
    if (is_default(number))
        return;
    const std::string who =
        name + "=" + (has_choices(*this) ? words[number] : text(number));
    if (sparse_words &&
        !(has_choices(*this) &&
          std::count(sparse_words->begin(), sparse_words->end(), words[number])))
        require_dense(link.size, who);
    if (needs == need::gains && !link.has_gains)
        refuse_without_gains(who);
    const bool lacks_qam =
        !link.has_qam && (needs == need::constellation ||
                          (needs == need::constellation_or_tones && !link.has_tones));
    // On a coded link, only a receiver with a decoder has the grants' constellations.
    if (link.is_coded && !link.has_qam && (lacks_qam || needs == need::coding))
        throw std::invalid_argument(
            who + " needs the grants of this coded link: use CodedReceiver on arrays, or "
                  "coded_receiver or packet_receiver in a flowgraph");
    if (lacks_qam)
        refuse(
            "modulation", "'gaussian'", "a constellation for " + who + ", such as qpsk");
    if (needs == need::estimator && link.state_is_given)
        throw std::invalid_argument(
            name + " needs the estimator, which estimate_error_db replaces");
    if (needs == need::coding && !link.is_coded)
        throw std::invalid_argument(
            who +
            " needs a decoder: set the scenario key coding = ldpc, and use CodedReceiver "
            "on arrays or coded_receiver or packet_receiver in a flowgraph");
    if (needs == need::one_thread && link.threads != 1)
        refuse("threads",
               link.threads,
               "1 while adapting, since blocks depend on each other");
}

std::optional<double> settings::given(const option& which) const
{
    for (size_t i = 0; i < d_count; ++i)
        if (d_values[i].first->name == which.name && !std::isnan(d_values[i].second))
            return d_values[i].second;
    return std::nullopt;
}

void settings::set(const option& which, double number)
{
    const auto first = d_values.begin();
    d_count =
        std::remove_if(first,
                       first + d_count,
                       [&](const auto& held) { return replaces(which, *held.first); }) -
        first;
    d_values.at(d_count++) = { &which, number };
}

void settings::choose(const option& which, const char* word)
{
    set(which, which.read(word, nullptr));
}

const option* option_set::find(const std::string& key) const
{
    const auto found = std::find_if(options.begin(),
                                    options.end(),
                                    [&](const option* one) { return one->name == key; });
    return found == options.end() ? nullptr : *found;
}

settings option_set::defaults(const dimensions& size) const
{
    settings result;
    for (const option* one : options)
        if (const auto preset = presets.find(one->name); preset != presets.end())
            result.set(*one, one->read(preset->second, &size));
        else if (one->shown)
            result.set(*one,
                       one->limited_by_aps
                           ? std::min<double>(one->default_number, size.links())
                           : one->default_number);
    return result;
}

settings option_set::apply(const settings& before,
                           const option_map& change,
                           const dimensions& size,
                           const std::string& owner) const
{
    settings next = before;
    std::map<std::string, std::string> by_group;
    for (const auto& [key, value] : change) {
        const option* which = find(key);
        if (!which) {
            std::vector<std::string> keys;
            for (const option* one : options)
                keys.push_back(one->name);
            throw std::invalid_argument(owner + " has no setting " + quoted(key) +
                                        "; it takes " +
                                        (keys.empty() ? "none" : joined(keys)));
        }
        const auto [first, is_first] =
            by_group.emplace(which->group, assignment(key, value));
        if (!is_first && !which->group.empty())
            throw std::invalid_argument(first->second + " and " + assignment(key, value) +
                                        ": give one of them, since each is " +
                                        which->group);
        next.set(*which, which->read(value, &size));
    }
    if (reconcile)
        reconcile(before, change, next);
    return next;
}

void option_set::require(const settings& now, const link_traits& link) const
{
    for (const option* one : options)
        one->require(now.number(*one), link);
}

bool option_set::asks_for(need what, const settings& now) const
{
    return std::any_of(options.begin(), options.end(), [&](const option* one) {
        return one->needs == what && !one->is_default(now.number(*one));
    });
}

bool option_set::shows(const option& which) const
{
    return std::any_of(options.begin(), options.end(), [&](const option* one) {
        return replaces(which, *one) && (one->shown || presets.count(one->name));
    });
}

option_map option_set::describe(const settings& now) const
{
    option_map described;
    for (const option* one : options)
        if (const auto number = now.given(*one);
            number && (shows(*one) || !one->is_default(*number)))
            described[one->name] = *one->write(*number);
    if (explain)
        explain(now, described);
    return described;
}

} // namespace gr::cellfree::kernel
