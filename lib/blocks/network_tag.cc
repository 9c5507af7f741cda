// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/network_tag.h>

#include "kernel/checks.h"

namespace gr::cellfree {
namespace {

constexpr long format_version = 1;

using kernel::network_spec;
constexpr std::pair<const char*, std::vector<double> network_spec::*> real_arrays[] = {
    { "gain_db", &network_spec::gain_db },
    { "power_mw", &network_spec::power_mw },
    { "pilot_power_mw", &network_spec::pilot_power_mw },
    { "ap_xyz_m", &network_spec::ap_xyz_m },
    { "user_xyz_m", &network_spec::user_xyz_m },
    { "rician_k_db", &network_spec::rician_k_db },
    { "doppler", &network_spec::doppler },
    { "los_doppler", &network_spec::los_doppler },
};
constexpr std::pair<const char*, std::vector<kernel::cdouble> network_spec::*>
    complex_arrays[] = {
        { "correlation", &network_spec::correlation },
        { "los", &network_spec::los },
    };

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
    if (!pmt::is_null(field("pilot_index"))) {
        const auto index = pmt::s32vector_elements(field("pilot_index"));
        spec.pilot_index.assign(index.begin(), index.end());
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
    if (net.has_gains()) {
        const std::vector<int32_t> index(spec.pilot_index.begin(),
                                         spec.pilot_index.end());
        add("pilot_index", pmt::init_s32vector(index.size(), index));
    } else {
        add("pilots", pmt::init_c32vector(spec.pilots.size(), spec.pilots));
    }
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
