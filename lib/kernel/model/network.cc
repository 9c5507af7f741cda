// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/modulation.h>
#include <gnuradio/cellfree/model/network.h>

#include "kernel/math/checks.h"
#include "kernel/math/simd/operations.h"
#include "kernel/math/small_matrix.h"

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

template <class T, class Test>
void check_optional(const std::string& key,
                    const std::vector<T>& values,
                    size_t length,
                    Test allowed,
                    const std::string& wanted)
{
    if (!values.empty())
        require_length(key, values, length);
    for (const T& value : values)
        if (!allowed(value))
            refuse(key, value, wanted);
}

void check_correlation(const network_spec& spec)
{
    const size_t n = spec.size.antennas_per_ap, users = spec.size.users;
    require_length("correlation", spec.correlation, spec.size.aps * users * n * n);
    small_matrix r(n);
    cholesky root(n);
    for (size_t link = 0; link < spec.size.aps * users; ++link) {
        r.load(dense(&spec.correlation[link * n * n], n, n), 0);
        bool valid = root.factor(r);
        for (size_t i = 0; i < n; ++i)
            for (size_t j = 0; j <= i; ++j)
                valid &= std::norm(r(i, j) - (i == j ? 1 : std::conj(r(j, i)))) < 1e-10;
        if (!valid)
            throw std::invalid_argument(
                text("correlation[", link / users, ", ", link % users, "] must be ") +
                "Hermitian and positive semidefinite, with unit diagonal");
    }
}

void check_fading(const network_spec& spec)
{
    const dimensions& size = spec.size;
    const size_t links = size.aps * size.users, per_block = size.antennas() * size.users;
    if (!spec.correlation.empty())
        check_correlation(spec);
    check_optional(
        "rician_k_db",
        spec.rician_k_db,
        links,
        [](double k) { return k <= 100; },
        "at most 100");
    require_length("los", spec.los, spec.rician_k_db.empty() ? 0 : per_block);
    check_optional(
        "los",
        spec.los,
        per_block,
        [](cdouble a) { return std::abs(std::norm(a) - 1) < 1e-5; },
        "of unit modulus");

    const double fastest = max_doppler_cycles / size.tau_c;
    const std::string limit =
        text(fastest, " cycles per symbol, which is ", max_doppler_cycles, " per block");
    check_optional(
        "doppler",
        spec.doppler,
        size.users,
        [=](double f) { return f >= 0 && f <= fastest; },
        "from 0 to " + limit);
    check_optional(
        "los_doppler",
        spec.los_doppler,
        links,
        [=](double f) { return std::abs(f) <= fastest; },
        "within " + limit);
    if (!spec.los_doppler.empty() && (spec.doppler.empty() || spec.los.empty()))
        throw std::invalid_argument("los_doppler needs doppler and rician_k_db");

    if (spec.channels.empty())
        return;
    require_length("channels", spec.channels, round_up(spec.channels.size(), per_block));
    if (!simd::usable(spec.channels.data(), spec.channels.size()))
        throw std::invalid_argument(
            "channels must be finite, below 1e15 and not all zero");
    if (!spec.doppler.empty() || !spec.los.empty())
        throw std::invalid_argument(
            "channels are played as they are, without doppler or rician_k_db");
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
        check_fading(d_spec);
        d_dft_pilots = dft_pilots(d_spec.pilot_index, size().tau_p);
    } else {
        check_pilot_matrix(d_spec);
    }
    check_waveform();
}

double network::gain(size_t ap, size_t user) const
{
    return std::exp(d_spec.gain_db[ap * size().users + user] * (M_LN10 / 10));
}

double network::pilot_scale(size_t user) const
{
    return std::sqrt(d_spec.pilot_power_mw[user] / d_spec.power_mw[user]);
}

std::vector<uint8_t> network::clusters() const
{
    require_gains("selection by cluster");
    const size_t aps = size().aps, users = size().users;
    const auto gain_db = dense(d_spec.gain_db.data(), aps, users);
    std::vector<uint8_t> serves(users * aps);
    std::vector<size_t> master(users), strongest(size().tau_p);
    for (size_t m = 0; m < aps; ++m) {
        std::fill(strongest.begin(), strongest.end(), users);
        for (size_t k = 0; k < users; ++k) {
            size_t& best = strongest[d_spec.pilot_index[k]];
            if (gain_db[m][k] > (best < users ? gain_db[m][best] : -INFINITY))
                best = k;
            if (gain_db[m][k] > gain_db[master[k]][k])
                master[k] = m;
        }
        for (size_t k : strongest)
            if (k < users)
                serves[k * aps + m] = 1;
    }
    for (size_t k = 0; k < users; ++k)
        serves[k * aps + master[k]] = 1;
    return serves;
}

network network::statistics(size_t tau_c) const
{
    network_spec spec = d_spec;
    spec.size =
        dimensions(size().aps, size().antennas_per_ap, size().users, tau_c, size().tau_p);
    spec.modulation = { "gaussian" };
    spec.random_los_phase = !spec.los.empty() && !keeps_los_phase();
    spec.doppler = spec.los_doppler = spec.multipath = {};
    spec.user_impairments = spec.ap_impairments = {};
    spec.ofdm.reset();
    spec.channels = {};
    spec.future = {};
    return network(std::move(spec));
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

void network::require_replaceable_by(const network& next) const
{
    if (size().describe() != next.size().describe())
        throw std::invalid_argument("sizes cannot change while running: the link has " +
                                    size().describe() + "; the new network has " +
                                    next.size().describe());
    if (!(d_spec.ofdm == next.d_spec.ofdm))
        throw std::invalid_argument("the waveform cannot change while running");
    if (has_gains())
        next.require_gains("a link that started with gains");
}

} // namespace gr::cellfree::kernel
