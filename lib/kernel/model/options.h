// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/checks.h"
#include <gnuradio/cellfree/model/settings.h>

#include <algorithm>
#include <cmath>

namespace gr::cellfree::kernel {

//! One option, read as the type that its key needs or else refused.
struct option {
    std::string key;
    option_value value;

    std::string shown() const
    {
        const auto* word = std::get_if<std::string>(&value);
        return word ? quoted(*word) : std::visit([](auto v) { return text(v); }, value);
    }

    //! NaN for text.
    double number() const
    {
        if (const auto* whole = std::get_if<int64_t>(&value))
            return *whole;
        return std::holds_alternative<double>(value) ? std::get<double>(value) : NAN;
    }

    double real(double low, double high, const std::string& allowed) const
    {
        if (!(number() >= low && number() <= high))
            refuse(key, shown(), allowed);
        return number();
    }

    //! Sliders give 10.0 for 10, so that counts as whole.
    size_t count(int64_t low, int64_t high, const std::string& reason = "") const
    {
        if (number() != std::floor(number()))
            refuse(key, shown(), whole_range(low, high, reason));
        return real(low, high, whole_range(low, high, reason));
    }

    size_t choice(const std::vector<std::string>& names) const
    {
        for (size_t i = 0; i < names.size(); ++i)
            if (value == option_value(names[i]))
                return i;
        refuse(key, shown(), "one of " + joined(names));
    }
};

} // namespace gr::cellfree::kernel
