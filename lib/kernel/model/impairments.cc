// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/impairments.h>

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

double impairment_table::at(size_t radio, impairment kind) const
{
    return values.empty() ? impairment_keys[size_t(kind)].none
                          : values[radio * impairment_keys.size() + size_t(kind)];
}

bool impairment_table::has(impairment kind) const
{
    for (size_t radio = 0; radio < radios(); ++radio)
        if (at(radio, kind) != impairment_keys[size_t(kind)].none)
            return true;
    return false;
}

double impairment_table::most(impairment kind) const
{
    double largest = 0;
    for (size_t radio = 0; radio < radios(); ++radio)
        largest = std::max(largest, std::abs(at(radio, kind)));
    return largest;
}

std::string impairment_table::key(impairment kind) const
{
    return text(side == radio_side::ap ? "ap_" : "user_",
                impairment_keys[size_t(kind)].name);
}

void impairment_table::check(size_t count) const
{
    if (!values.empty() && values.size() != count * impairment_keys.size())
        throw std::invalid_argument(text(
            "there are impairments for ", radios(), " radios; this network has ", count));
    for (size_t i = 0; i < values.size(); ++i) {
        const size_t kind = i % impairment_keys.size();
        const impairment_key& range = impairment_keys[kind];
        if (!(values[i] >= range.low && values[i] <= range.high))
            refuse(text(key(impairment(kind)), "[", i / impairment_keys.size(), "]"),
                   values[i],
                   text("from ", range.low, " to ", range.high));
    }
}

} // namespace gr::cellfree::kernel
