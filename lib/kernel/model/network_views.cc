// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/network_views.h>

#include <cmath>

namespace gr::cellfree::kernel {

knowledge::knowledge(const network& net)
    : size(net.size()),
      pilots(net.part<pilot_plan>()),
      statistics(net.known_links()),
      has_mean(!statistics->los.empty() && net.keeps_los_phase())
{
    for (size_t k = 0; has_mean && k < size.users; ++k)
        user_phase_deg.push_back(
            net.impairments(radio_side::user).at(k, impairment::phase));
    for (size_t m = 0; has_mean && m < size.aps; ++m)
        ap_phase_deg.push_back(net.impairments(radio_side::ap).at(m, impairment::phase));
}

bool knowledge::operator==(const knowledge& other) const
{
    return pilots == other.pilots && statistics == other.statistics &&
           has_mean == other.has_mean && user_phase_deg == other.user_phase_deg &&
           ap_phase_deg == other.ap_phase_deg;
}

std::vector<uint8_t> knowledge::clusters() const
{
    statistics->require_gains("selection by cluster");
    const size_t links = size.links(), users = size.users;
    const link_table& table = *statistics->table;
    const auto gain_db = dense(statistics->gain_db.data(), links, users);
    std::vector<uint8_t> serves(users * links);
    if (!statistics->clusters.empty()) {
        for (size_t i = 0; i < serves.size(); ++i)
            serves[i % users * links + i / users] =
                statistics->clusters[i] && pilots->sends(i % users);
        return serves;
    }
    std::vector<size_t> master(users), strongest(size.tau_p);
    std::vector<double> most_db(size.tau_p);
    for (size_t m = 0; m < size.aps; ++m) {
        std::fill(most_db.begin(), most_db.end(), -INFINITY);
        for (size_t column = 0; column < table.columns(m); ++column) {
            const size_t k = table.user_at(m, column), link = table.link_at(m, column);
            if (const size_t pilot = pilots->pilot_index[k];
                gain_db[link][k] > most_db[pilot]) {
                most_db[pilot] = gain_db[link][k];
                strongest[pilot] = k * links + link;
            }
            if (gain_db[link][k] > gain_db[master[k]][k])
                master[k] = link;
        }
        for (size_t pilot = 0; pilot < size.tau_p; ++pilot)
            if (most_db[pilot] > -INFINITY)
                serves[strongest[pilot]] = 1;
    }
    for (size_t k = 0; k < users; ++k)
        serves[k * links + master[k]] = pilots->sends(k);
    return serves;
}

network_spec knowledge::model(size_t tau_c) const
{
    network_spec spec(dimensions(size.aps,
                                 size.antennas_per_ap,
                                 size.users,
                                 tau_c,
                                 size.tau_p,
                                 1,
                                 size.links_per_user));
    static_cast<pilot_fields&>(spec) = *pilots;
    static_cast<statistics_fields&>(spec) = *statistics;
    spec.random_los_phase = !spec.los.empty() && !has_mean;
    return spec;
}

std::vector<uint8_t> network::clusters() const { return knowledge(*this).clusters(); }

network network::statistics(size_t tau_c) const
{
    network_spec spec = knowledge(*this).model(tau_c);
    static_cast<site_fields&>(spec) = *part<site_plan>();
    spec.estimate_error_db = truth().estimate_error_db;
    spec.block_duration_s = waveform().block_duration_s;
    return network(std::move(spec));
}

signal_format::signal_format(const network& net)
    : size(net.size()),
      pilots(net.part<pilot_plan>()),
      waveform(net.part<waveform_plan>())
{
}

signal_format signal_format::of_ap() const { return narrowed(*pilots, size.users); }

signal_format signal_format::of_user(size_t user) const
{
    pilot_fields own{
        {}, { pilots->power_mw[user] }, { pilots->pilot_power_mw[user] }, {}
    };
    for (size_t t = 0; t < size.tau_p; ++t)
        own.pilots.push_back(pilots->matrix()[t][user]);
    return narrowed(own, 1);
}

signal_format signal_format::narrowed(const pilot_fields& sent, size_t users) const
{
    signal_format part = *this;
    part.size = dimensions(
        1, size.antennas_per_ap, users, size.tau_c, size.tau_p, size.blocks_per_slot);
    part.pilots = { std::make_shared<const pilot_plan>(part.size, sent) };
    return part;
}

bool signal_format::operator==(const signal_format& other) const
{
    return pilots == other.pilots && waveform == other.waveform;
}

symbol_format::symbol_format(const network& net)
    : signal_format(net), modulation(net.part<modulation_plan>())
{
}

bool symbol_format::operator==(const symbol_format& other) const
{
    return signal_format::operator==(other) && modulation == other.modulation;
}

environment::environment(const network& net)
    : signal_format(net),
      statistics(net.part<link_statistics>()),
      truth(net.part<channel_truth>())
{
}

bool environment::operator==(const environment& other) const
{
    return signal_format::operator==(other) && statistics == other.statistics &&
           truth == other.truth;
}

} // namespace gr::cellfree::kernel
