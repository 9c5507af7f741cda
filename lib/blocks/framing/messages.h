// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// For the dicts that blocks send about their work.

#include <pmt/pmt.h>

#include <chrono>
#include <cmath>
#include <optional>

namespace gr::cellfree {

inline pmt::pmt_t
with(const pmt::pmt_t& dict, const std::string& key, const pmt::pmt_t& value)
{
    return pmt::dict_add(dict, pmt::mp(key), value);
}

//! NIL, which is None in Python, for a figure that there is not.
inline pmt::pmt_t or_nothing(std::optional<double> figure)
{
    return figure ? pmt::from_double(*figure) : pmt::PMT_NIL;
}

//! NaN for each figure that there is not.
inline pmt::pmt_t or_nothing(const std::vector<std::optional<double>>& figures)
{
    std::vector<double> values;
    for (const std::optional<double>& figure : figures)
        values.push_back(figure.value_or(NAN));
    return pmt::init_f64vector(values.size(), values);
}

//! Says when the next status message is due. The first is due at once.
class status_timer
{
public:
    bool is_due()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next)
            return false;
        d_next = now + std::chrono::milliseconds(100);
        return true;
    }

private:
    std::chrono::steady_clock::time_point d_next;
};

} // namespace gr::cellfree
