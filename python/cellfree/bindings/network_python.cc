// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/cellfree/estimation/estimator.h>
#include <gnuradio/cellfree/network_tag.h>

namespace gr::cellfree::bindings {
namespace {

using kernel::dimensions;
using kernel::network_spec;

template <class T>
void read_field(const py::dict& fields, const char* key, std::vector<T>& out)
{
    if (fields.contains(key) && !fields[key].is_none()) {
        const auto values = fields[key].cast<array<T>>();
        out.assign(values.data(), values.data() + values.size());
    }
}

network_spec to_spec(const dimensions& size, value modulation, const py::dict& arrays)
{
    network_spec spec(size);
    spec.modulation = modulation.cast<std::vector<std::string>>();
    if (const py::object error = arrays.attr("get")("estimate_error_db");
        !error.is_none())
        spec.estimate_error_db = to_real("estimate_error_db", error);
    read_field(arrays, "gain_db", spec.gain_db);
    read_field(arrays, "pilot_index", spec.pilot_index);
    read_field(arrays, "power_mw", spec.power_mw);
    read_field(arrays, "pilot_power_mw", spec.pilot_power_mw);
    read_field(arrays, "pilots", spec.pilots);
    read_field(arrays, "ap_xyz_m", spec.ap_xyz_m);
    read_field(arrays, "user_xyz_m", spec.user_xyz_m);
    read_field(arrays, "correlation", spec.correlation);
    read_field(arrays, "rician_k_db", spec.rician_k_db);
    read_field(arrays, "los", spec.los);
    read_field(arrays, "doppler", spec.doppler);
    read_field(arrays, "los_doppler", spec.los_doppler);
    read_field(arrays, "channels", spec.channels);
    read_field(arrays, "multipath", spec.multipath);
    read_field(arrays, "_user_impairments", spec.user_impairments);
    read_field(arrays, "_ap_impairments", spec.ap_impairments);
    if (arrays.contains("block_duration_s"))
        spec.block_duration_s = to_real("block_duration_s", arrays["block_duration_s"]);
    if (const py::object ofdm = arrays.attr("get")("ofdm"); !ofdm.is_none())
        spec.ofdm = to_ofdm(ofdm);
    spec.random_los_phase = arrays.attr("get")("random_los_phase", false).cast<bool>();
    if (arrays.contains("network_in"))
        spec.future = { to_natural("update_blocks", arrays["update_blocks"]),
                        [function = share(arrays["network_in"])](uint64_t epoch) {
                            return with_python(
                                [&] { return to_network((*function)(epoch)); });
                        } };
    return spec;
}

using shape = std::vector<py::ssize_t>;

//! A read-only window on a network's memory, in which one length may be -1; None if
//! empty.
template <class T>
py::object read_only(value owner, const T* data, size_t count, const shape& lengths)
{
    if (count == 0)
        return py::none();
    py::array result = array<T>(count, data, owner);
    result.attr("setflags")(py::arg("write") = false);
    return result.attr("reshape")(lengths);
}

using network_class = py::class_<network, std::shared_ptr<network>>;

template <class T>
void bind_array(network_class& type,
                const char* name,
                std::vector<T> network_spec::* member,
                shape (*lengths)(const dimensions&),
                const char* doc)
{
    type.def_property_readonly(
        name,
        [=](value self) {
            const network_spec& spec = self.cast<const network&>().spec();
            const auto& values = spec.*member;
            return read_only(self, values.data(), values.size(), lengths(spec.size));
        },
        doc);
}

py::object ofdm_fields(const network& net)
{
    using namespace py::literals;
    const auto& format = net.spec().ofdm;
    if (!format)
        return py::none();
    return py::dict("fft_size"_a = format->fft_size,
                    "prefix_samples"_a = format->prefix_samples,
                    "guard_samples"_a = format->guard_samples,
                    "subcarriers_per_block"_a = format->subcarriers_per_block,
                    "subcarrier_spacing_hz"_a = format->subcarrier_spacing_hz,
                    "bins"_a = format->bins,
                    "sync"_a = format->sync,
                    "training_prefixes"_a = format->training_prefixes,
                    "tones"_a = format->tones);
}

void bind_dimensions(py::module_& module)
{
    py::class_<dimensions>(module, "Dimensions")
        .def(py::init([](value aps,
                         value n,
                         value users,
                         value tau_c,
                         value tau_p,
                         value slot) {
                 return dimensions{
                     to_whole("aps", aps),     to_whole("antennas_per_ap", n),
                     to_whole("users", users), to_whole("tau_c", tau_c),
                     to_whole("tau_p", tau_p), to_whole("blocks_per_slot", slot)
                 };
             }),
             py::arg("aps"),
             py::arg("antennas_per_ap"),
             py::arg("users"),
             py::arg("tau_c"),
             py::arg("tau_p"),
             py::arg("blocks_per_slot"))
        .def_readonly("aps", &dimensions::aps)
        .def_readonly("users", &dimensions::users)
        .def_readonly("tau_p", &dimensions::tau_p)
        .def("memory_bytes", &dimensions::memory_bytes, py::arg("receivers"))
        .def("require_memory_for", &dimensions::require_memory_for, py::arg("receivers"));
    module.def("slot_samples", [](value ofdm, const dimensions& size) {
        return kernel::slot_layout(to_ofdm(ofdm), size).samples;
    });
    module.def("require_memory", &kernel::require_memory);
    module.attr("max_users") = kernel::max_users;
    module.attr("min_power_mw") = kernel::min_power_mw;
    module.attr("max_power_mw") = kernel::max_power_mw;
    module.attr("max_snr_db") = kernel::max_snr_db;
    module.attr("private_seed") = kernel::private_seed;
    module.attr("max_doppler_cycles") = kernel::max_doppler_cycles;
    module.attr("max_error_db") = kernel::max_error_db;
}

} // namespace

void bind_network(py::module_& module)
{
    bind_dimensions(module);
    module.def("modulation_names", &kernel::modulation_names);
    module.def("constellation_points", [](const std::vector<std::string>& modulation) {
        std::vector<array<kernel::cfloat>> points;
        for (const auto& qam : kernel::make_constellations(modulation))
            points.emplace_back(qam.points().size(), qam.points().data());
        return points;
    });

    network_class type(module, "NetworkBase");
    type.def(py::init(
                 [](const dimensions& size, value modulation, const py::kwargs& arrays) {
                     return network(to_spec(size, modulation, arrays));
                 }))
        .def(py::init(
            [](const pmt::pmt_t& tag) { return network(network_from_pmt(tag)); }))
        .def(py::init<const network&>())
        .def("to_pmt", &network_to_pmt, "The value of a `cellfree_network` tag.")
        .def_property_readonly("size", &network::size)
        .def("_statistics", &network::statistics)
        .def("_require_gains", &network::require_gains)
        .def("require_whole_frames", &network::require_whole_frames)
        .def("_ofdm_fields", &ofdm_fields)
        .def_property_readonly(
            "frame_blocks",
            &network::frame_blocks,
            "The blocks that go over the air at once: 1, or with OFDM a slot.")
        .def_property_readonly(
            "frame_samples", &network::frame_samples, "The time samples that they take.")
        .def_property_readonly("frame_s", &network::frame_s, "The time that they take.")
        .def_property_readonly(
            "block_duration_s",
            [](const network& net) { return net.spec().block_duration_s; })
        .def("_clusters", &network::clusters)
        .def("_error_covariances",
             [](const network& net) {
                 const auto errors = kernel::error_covariances(net);
                 return array<kernel::cfloat>(errors.size(), errors.data());
             })
        .def_property_readonly(
            "random_los_phase",
            [](const network& net) { return net.spec().random_los_phase; })
        .def_property_readonly(
            "update_blocks",
            [](const network& net) { return net.spec().future.update_blocks; },
            "The blocks after which gains follow the moving users; 0 if they stay.")
        .def_property_readonly(
            "estimate_error_db",
            [](const network& net) { return net.spec().estimate_error_db; })
        .def_property_readonly("modulations",
                               [](const network& net) { return net.spec().modulation; })
        .def_property_readonly(
            "pilots",
            [](value self) {
                const auto pilots = self.cast<const network&>().pilots();
                return read_only(self,
                                 pilots.data,
                                 pilots.rows * pilots.cols,
                                 { -1, long(pilots.cols) });
            },
            "[tau_p, user], before the powers are applied.");

    const auto bind_size = [&](const char* name, auto size) {
        type.def_property_readonly(
            name, [=](const network& net) { return std::invoke(size, net.size()); });
    };
    bind_size("aps", &dimensions::aps);
    bind_size("antennas_per_ap", &dimensions::antennas_per_ap);
    bind_size("antennas", &dimensions::antennas);
    bind_size("users", &dimensions::users);
    bind_size("tau_c", &dimensions::tau_c);
    bind_size("tau_p", &dimensions::tau_p);
    bind_size("data_symbols", &dimensions::data_symbols);
    bind_size("state_rows", &dimensions::state_rows);
    bind_size("blocks_per_slot", &dimensions::blocks_per_slot);

    const auto flat = [](const dimensions&) { return shape{ -1 }; };
    const auto users = [](const dimensions& size) {
        return shape{ -1, long(size.users) };
    };
    const auto xyz = [](const dimensions&) { return shape{ -1, 3 }; };
    const auto vectors = [](const dimensions& size) {
        return shape{ -1, long(size.users), long(size.antennas_per_ap) };
    };
    const auto matrices = [](const dimensions& size) {
        const long n = size.antennas_per_ap;
        return shape{ -1, long(size.users), n, n };
    };
    const auto blocks = [](const dimensions& size) {
        return shape{ -1, long(size.antennas()), long(size.users) };
    };
    bind_array(type,
               "correlation",
               &network_spec::correlation,
               matrices,
               "[ap, user, N, N]; None if there is none.");
    bind_array(type,
               "rician_k_db",
               &network_spec::rician_k_db,
               users,
               "[ap, user]; None for Rayleigh fading.");
    bind_array(
        type, "los", &network_spec::los, vectors, "[ap, user, N], of unit modulus.");
    bind_array(type,
               "doppler",
               &network_spec::doppler,
               flat,
               "[user], in cycles per symbol; None for block fading.");
    bind_array(type,
               "los_doppler",
               &network_spec::los_doppler,
               users,
               "[ap, user], in cycles per symbol.");
    bind_array(type,
               "channels",
               &network_spec::channels,
               blocks,
               "[block, antenna, user], if the emulator plays them.");
    bind_array(type,
               "gain_db",
               &network_spec::gain_db,
               users,
               "[ap, user], over noise for 1 mW.");
    bind_array(type,
               "multipath",
               &network_spec::multipath,
               flat,
               "[delay in samples]: shares of power; None if flat.");
    bind_array(type, "_user_impairments", &network_spec::user_impairments, flat, "");
    bind_array(type, "_ap_impairments", &network_spec::ap_impairments, flat, "");
    bind_array(type, "pilot_index", &network_spec::pilot_index, flat, "[user], from 0.");
    bind_array(type, "power_mw", &network_spec::power_mw, flat, "[user]");
    bind_array(type, "pilot_power_mw", &network_spec::pilot_power_mw, flat, "[user]");
    bind_array(type, "ap_xyz_m", &network_spec::ap_xyz_m, xyz, "[ap, 3], if known.");
    bind_array(
        type, "user_xyz_m", &network_spec::user_xyz_m, xyz, "[user, 3], if known.");
}

} // namespace gr::cellfree::bindings
