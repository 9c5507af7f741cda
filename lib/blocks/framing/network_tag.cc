// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/network_tag.h>

#include "kernel/math/checks.h"

namespace gr::cellfree {
namespace {

constexpr long format_version = 1;

using kernel::network_spec;
using kernel::ofdm_format;
constexpr std::pair<const char*, std::vector<double> network_spec::*> real_arrays[] = {
    { "gain_db", &network_spec::gain_db },
    { "power_mw", &network_spec::power_mw },
    { "pilot_power_mw", &network_spec::pilot_power_mw },
    { "ap_xyz_m", &network_spec::ap_xyz_m },
    { "user_xyz_m", &network_spec::user_xyz_m },
    { "rician_k_db", &network_spec::rician_k_db },
    { "doppler", &network_spec::doppler },
    { "los_doppler", &network_spec::los_doppler },
    { "multipath", &network_spec::multipath },
    { "user_impairments", &network_spec::user_impairments },
    { "ap_impairments", &network_spec::ap_impairments },
};
constexpr std::pair<const char*, std::vector<kernel::cdouble> network_spec::*>
    complex_arrays[] = {
        { "correlation", &network_spec::correlation },
        { "los", &network_spec::los },
    };

constexpr std::pair<const char*, int64_t ofdm_format::*> ofdm_sizes[] = {
    { "fft_size", &ofdm_format::fft_size },
    { "prefix_samples", &ofdm_format::prefix_samples },
    { "guard_samples", &ofdm_format::guard_samples },
    { "subcarriers_per_block", &ofdm_format::subcarriers_per_block },
};

pmt::pmt_t integers_to_pmt(const std::vector<int64_t>& values)
{
    return pmt::init_s32vector(values.size(),
                               std::vector<int32_t>(values.begin(), values.end()));
}

std::vector<int64_t> integers_from_pmt(const pmt::pmt_t& value)
{
    const auto values = pmt::s32vector_elements(value);
    return { values.begin(), values.end() };
}

network_spec read_spec(const pmt::pmt_t& dict)
{
    const auto field = [&](const char* key) {
        return pmt::dict_ref(dict, pmt::mp(key), pmt::PMT_NIL);
    };
    const auto integer = [&](const char* key) {
        if (!pmt::is_integer(field(key)))
            throw std::invalid_argument(kernel::text("it has no integer ", key));
        return pmt::to_long(field(key));
    };
    if (integer("version") != format_version)
        kernel::refuse("version", integer("version"), kernel::text(format_version));

    network_spec spec({ integer("aps"),
                        integer("antennas_per_ap"),
                        integer("users"),
                        integer("tau_c"),
                        integer("tau_p"),
                        integer("blocks_per_slot") });
    spec.modulation.clear();
    std::istringstream names(pmt::symbol_to_string(field("modulation")));
    for (std::string name; names >> name;)
        spec.modulation.push_back(name);
    for (const auto& [key, member] : real_arrays)
        if (!pmt::is_null(field(key)))
            spec.*member = pmt::f64vector_elements(field(key));
    for (const auto& [key, member] : complex_arrays)
        if (!pmt::is_null(field(key)))
            spec.*member = pmt::c64vector_elements(field(key));
    if (!pmt::is_null(field("channels")))
        spec.channels = pmt::c32vector_elements(field("channels"));
    if (!pmt::is_null(field("random_los_phase")))
        spec.random_los_phase = pmt::to_bool(field("random_los_phase"));
    if (!pmt::is_null(field("pilot_index")))
        spec.pilot_index = integers_from_pmt(field("pilot_index"));
    if (!pmt::is_null(field("block_duration_s")))
        spec.block_duration_s = pmt::to_double(field("block_duration_s"));
    if (!pmt::is_null(field("fft_size"))) {
        ofdm_format& format = spec.ofdm.emplace();
        for (const auto& [key, member] : ofdm_sizes)
            format.*member = integer(key);
        format.subcarrier_spacing_hz = pmt::to_double(field("subcarrier_spacing_hz"));
        format.bins = integers_from_pmt(field("bins"));
        format.sync = pmt::c32vector_elements(field("sync"));
        if (!pmt::is_null(field("training_prefixes")))
            format.training_prefixes = integers_from_pmt(field("training_prefixes"));
        if (!pmt::is_null(field("tones")))
            format.tones = pmt::c32vector_elements(field("tones"));
    }
    if (!pmt::is_null(field("estimate_error_db")))
        spec.estimate_error_db = pmt::to_double(field("estimate_error_db"));
    if (!pmt::is_null(field("pilots")))
        spec.pilots = pmt::c32vector_elements(field("pilots"));
    return spec;
}

} // namespace

const pmt::pmt_t& block_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_block");
    return key;
}

const pmt::pmt_t& network_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_network");
    return key;
}

const pmt::pmt_t& unmeasured_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_unmeasured");
    return key;
}

const pmt::pmt_t& mixing_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_mixing");
    return key;
}

const pmt::pmt_t& cost_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_multiplications");
    return key;
}

const pmt::pmt_t& absent_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_absent");
    return key;
}

const pmt::pmt_t& noise_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_noise");
    return key;
}

const pmt::pmt_t& burst_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_burst");
    return key;
}

const pmt::pmt_t& impaired_tag_key()
{
    static const pmt::pmt_t key = pmt::mp("cellfree_impaired");
    return key;
}

pmt::pmt_t network_to_pmt(const network& net)
{
    const network_spec& spec = net.spec();
    pmt::pmt_t dict = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        dict = pmt::dict_add(dict, pmt::mp(key), value);
    };
    add("version", pmt::from_long(format_version));
    add("aps", pmt::from_long(spec.size.aps));
    add("antennas_per_ap", pmt::from_long(spec.size.antennas_per_ap));
    add("users", pmt::from_long(spec.size.users));
    add("tau_c", pmt::from_long(spec.size.tau_c));
    add("tau_p", pmt::from_long(spec.size.tau_p));
    add("blocks_per_slot", pmt::from_long(spec.size.blocks_per_slot));
    std::string names;
    for (const auto& name : spec.modulation)
        names += (names.empty() ? "" : " ") + name;
    add("modulation", pmt::mp(names));
    if (spec.estimate_error_db)
        add("estimate_error_db", pmt::from_double(*spec.estimate_error_db));
    for (const auto& [key, member] : real_arrays)
        if (!(spec.*member).empty())
            add(key, pmt::init_f64vector((spec.*member).size(), spec.*member));
    for (const auto& [key, member] : complex_arrays)
        if (!(spec.*member).empty())
            add(key, pmt::init_c64vector((spec.*member).size(), spec.*member));
    if (!spec.channels.empty())
        add("channels", pmt::init_c32vector(spec.channels.size(), spec.channels));
    if (spec.random_los_phase)
        add("random_los_phase", pmt::PMT_T);
    add("block_duration_s", pmt::from_double(spec.block_duration_s));
    if (const auto& format = spec.ofdm) {
        for (const auto& [key, member] : ofdm_sizes)
            add(key, pmt::from_long((*format).*member));
        add("subcarrier_spacing_hz", pmt::from_double(format->subcarrier_spacing_hz));
        add("bins", integers_to_pmt(format->bins));
        add("sync", pmt::init_c32vector(format->sync.size(), format->sync));
        if (!format->training_prefixes.empty())
            add("training_prefixes", integers_to_pmt(format->training_prefixes));
        if (!format->tones.empty())
            add("tones", pmt::init_c32vector(format->tones.size(), format->tones));
    }
    if (net.has_gains())
        add("pilot_index", integers_to_pmt(spec.pilot_index));
    else
        add("pilots", pmt::init_c32vector(spec.pilots.size(), spec.pilots));
    return dict;
}

kernel::network_spec network_from_pmt(const pmt::pmt_t& value)
{
    try {
        if (!value || !pmt::is_dict(value))
            throw std::invalid_argument("it is not a dict");
        return read_spec(value);
    } catch (const std::logic_error& error) { // PMT's type errors are among these
        throw std::invalid_argument(
            kernel::text("cannot read the cellfree_network tag: ", error.what()));
    }
}

} // namespace gr::cellfree
