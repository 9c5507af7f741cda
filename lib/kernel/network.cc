// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/modulation.h>
#include <gnuradio/cellfree/kernel/network.h>

#include "checks.h"
#include "simd/operations.h"

#include <cmath>

namespace gr::cellfree::kernel {
namespace {

template <class T>
void require_length(const std::string& key, const std::vector<T>& values, size_t length)
{
    if (values.size() != length)
        throw std::invalid_argument(
            text(key, " has ", values.size(), " values; this network needs ", length));
}

void check_powers(const std::string& key, const std::vector<double>& powers, size_t users)
{
    require_length(key, powers, users);
    for (size_t k = 0; k < users; ++k)
        if (!(powers[k] >= min_power_mw && powers[k] <= max_power_mw))
            refuse(key,
                   text(powers[k], " for user ", k),
                   text("from ", min_power_mw, " to ", max_power_mw));
}

void check_sites(const std::string& key, const std::vector<double>& xyz, size_t count)
{
    if (!xyz.empty())
        require_length(key, xyz, 3 * count);
    for (double coordinate : xyz)
        if (!std::isfinite(coordinate))
            refuse(key, coordinate, "finite");
}

void check_gains(const network_spec& spec)
{
    const dimensions& size = spec.size;
    require_length("gain_db", spec.gain_db, size.aps * size.users);
    require_length("pilot_index", spec.pilot_index, size.users);
    require_length("pilots", spec.pilots, 0);
    for (size_t k = 0; k < size.users; ++k) {
        checked_count(text("pilot_index[", k, "]"),
                      spec.pilot_index[k],
                      0,
                      size.tau_p - 1,
                      text("tau_p = ", size.tau_p));
        const double power_mw = std::max(spec.power_mw[k], spec.pilot_power_mw[k]);
        const double limit_db = max_snr_db - 10 * std::log10(power_mw);
        for (size_t m = 0; m < size.aps; ++m)
            if (!(spec.gain_db[m * size.users + k] <= limit_db))
                refuse(text("gain_db[", m, ", ", k, "]"),
                       spec.gain_db[m * size.users + k],
                       text("at most ", limit_db, " with power_mw = ", power_mw) +
                           text(" (an SNR of ", max_snr_db, " dB)"));
    }
}

void check_pilot_matrix(const network_spec& spec)
{
    require_length("pilots", spec.pilots, spec.size.tau_p * spec.size.users);
    require_length("pilot_index", spec.pilot_index, 0);
    if (!simd::usable(spec.pilots.data(), spec.pilots.size()))
        throw std::invalid_argument("pilots must be finite, below 1e15 and not all zero");
}

std::vector<cfloat> dft_pilots(const std::vector<int64_t>& index, size_t tau_p)
{
    std::vector<cfloat> roots(tau_p), pilots;
    for (size_t t = 0; t < tau_p; ++t)
        roots[t] = cfloat(std::polar(1.0, -2 * M_PI * t / tau_p));
    pilots.reserve(tau_p * index.size());
    for (size_t t = 0; t < tau_p; ++t)
        for (int64_t pilot : index)
            pilots.push_back(roots[t * pilot % tau_p]);
    return pilots;
}

} // namespace

std::vector<constellation> make_constellations(const std::vector<std::string>& modulation)
{
    const size_t gaussian = std::count(modulation.begin(), modulation.end(), "gaussian");
    if (gaussian == modulation.size())
        return {};
    if (gaussian > 0)
        throw std::invalid_argument(
            "modulation must be gaussian for all users or for none");
    return { modulation.begin(), modulation.end() };
}

network::network(network_spec spec)
    : d_spec(std::move(spec)), d_qam(make_constellations(d_spec.modulation))
{
    if (d_spec.modulation.size() != 1)
        require_length("modulation", d_spec.modulation, size().users);
    check_powers("power_mw", d_spec.power_mw, size().users);
    check_powers("pilot_power_mw", d_spec.pilot_power_mw, size().users);
    check_sites("ap_xyz_m", d_spec.ap_xyz_m, size().aps);
    check_sites("user_xyz_m", d_spec.user_xyz_m, size().users);
    if (const auto error = d_spec.estimate_error_db; error && !(*error <= max_error_db))
        refuse("estimate_error_db", *error, text("at most ", max_error_db));
    if (has_gains()) {
        check_gains(d_spec);
        require_single_antenna("a network with gains");
        d_dft_pilots = dft_pilots(d_spec.pilot_index, size().tau_p);
    } else {
        check_pilot_matrix(d_spec);
    }
}

double network::gain(size_t ap, size_t user) const
{
    return std::exp(d_spec.gain_db[ap * size().users + user] * (M_LN10 / 10));
}

double network::pilot_scale(size_t user) const
{
    return std::sqrt(d_spec.pilot_power_mw[user] / d_spec.power_mw[user]);
}

view<const cfloat> network::pilots() const
{
    const auto& values = has_gains() ? d_dft_pilots : d_spec.pilots;
    return dense(values.data(), size().tau_p, size().users);
}

void network::require_gains(const std::string& who) const
{
    if (!has_gains())
        throw std::invalid_argument(who + " needs a network with gains, from a scenario "
                                          "or Network.from_gains; this one has only "
                                          "pilots");
}

void network::require_qam(const std::string& who) const
{
    if (!has_qam())
        refuse("modulation", "'gaussian'", "a constellation, such as qpsk, for " + who);
}

void network::require_single_antenna(const std::string& who) const
{
    if (size().antennas_per_ap != 1)
        refuse("antennas_per_ap",
               size().antennas_per_ap,
               "1: " + who + " supports only single-antenna APs");
}

void network::require_replaceable_by(const network& next) const
{
    if (size().describe() != next.size().describe())
        throw std::invalid_argument("sizes cannot change while running: the link has " +
                                    size().describe() + "; the new network has " +
                                    next.size().describe());
    if (has_gains())
        next.require_gains("a link that started with gains");
}

} // namespace gr::cellfree::kernel
