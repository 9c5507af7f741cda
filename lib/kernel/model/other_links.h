// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/network_parts.h>

#include <cmath>

namespace gr::cellfree::kernel {

/*!
 * The power over noise, at each antenna of an AP, of the links that links_per_user leaves
 * out; 0 in the dense form. Their gains are summed by pilot, so each counts with the mean
 * power of that pilot's users.
 */
class other_links
{
public:
    other_links(const pilot_plan& pilots, const link_statistics& links)
        : d_gain_db(links.other_gain_db),
          d_data_mw(d_gain_db.empty() ? 0 : pilots.size.tau_p),
          d_pilot_mw(d_data_mw)
    {
        std::vector<size_t> users(d_data_mw.size());
        for (size_t k = 0; !users.empty() && k < pilots.size.users; ++k) {
            const size_t pilot = pilots.pilot_index[k], count = ++users[pilot];
            d_data_mw[pilot] +=
                (pilots.sends(k) * pilots.power_mw[k] - d_data_mw[pilot]) / count;
            d_pilot_mw[pilot] +=
                (pilots.sends(k) * pilots.pilot_power_mw[k] - d_pilot_mw[pilot]) / count;
        }
    }

    //! Of one pilot's users, in a pilot symbol.
    double on_pilot(size_t ap, size_t pilot) const
    {
        return d_gain_db.empty() ? 0 : d_pilot_mw[pilot] * gain(ap, pilot);
    }
    double on_pilots(size_t ap) const { return sum(ap, d_pilot_mw); }
    double on_data(size_t ap) const { return sum(ap, d_data_mw); }

private:
    double gain(size_t ap, size_t pilot) const
    {
        return std::exp(d_gain_db[ap * d_data_mw.size() + pilot] * (M_LN10 / 10));
    }
    double sum(size_t ap, const std::vector<double>& power_mw) const
    {
        double total = 0;
        for (size_t pilot = 0; pilot < power_mw.size(); ++pilot)
            total += power_mw[pilot] * gain(ap, pilot);
        return total;
    }

    const std::vector<double>& d_gain_db;
    std::vector<double> d_data_mw, d_pilot_mw; // [pilot]
};

} // namespace gr::cellfree::kernel
