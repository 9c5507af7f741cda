// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/math/checks.h"
#include <gnuradio/cellfree/estimation/error_covariances.h>
#include <gnuradio/cellfree/math/workers.h>
#include <gnuradio/cellfree/network_tag.h>

namespace gr::cellfree::bindings {
namespace {

using kernel::dimensions;
using kernel::field_info;
using kernel::network_spec;
using kernel::ofdm_format;
using network_class = py::class_<network, std::shared_ptr<network>>;

template <class T>
constexpr bool is_array = false;
template <class T>
constexpr bool is_array<std::vector<T>> = !std::is_same_v<T, std::string>;

template <class T>
void from_python(const char* key, value given, T& out)
{
    if constexpr (is_array<T>) {
        const auto values = given.cast<array<typename T::value_type>>();
        out.assign(values.data(), values.data() + values.size());
    } else if constexpr (kernel::is_record<T>) {
        out = to_record<typename T::value_type>(given);
    } else if constexpr (std::is_same_v<T, double> ||
                         std::is_same_v<T, std::optional<double>>) {
        out = to_real(key, given);
    } else {
        out = given.cast<T>();
    }
}

//! `fields` has any of the declared ones, where None leaves the default, and a timeline.
network_spec to_spec(const dimensions& size, const py::dict& fields)
{
    network_spec spec(size);
    network_spec::for_each_field([&](const field_info& declared, auto member) {
        if (const py::object given = fields.attr("get")(declared.name); !given.is_none())
            from_python(declared.name, given, spec.*member);
    });
    if (fields.contains("network_in"))
        spec.future = { to_natural("update_blocks", fields["update_blocks"]),
                        [function = share(fields["network_in"])](uint64_t epoch) {
                            return with_python(
                                [&] { return to_network((*function)(epoch)); });
                        } };
    return spec;
}

//! A read-only window on a network's memory; None if it is empty.
template <class T>
py::object read_only(value owner, const field_info& declared, const T* data, size_t count)
{
    if (count == 0)
        return py::none();
    py::list lengths;
    for (const auto& axis : declared.shape(owner.cast<const network&>().size()))
        lengths.append(axis.second);
    py::array result = array<T>(count, data, owner);
    result.attr("setflags")(py::arg("write") = false);
    return result.attr("reshape")(lengths);
}

template <class T>
py::object field_to_python(value owner, const field_info& declared, const T& held)
{
    if constexpr (is_array<T>) {
        return read_only(owner, declared, held.data(), held.size());
    } else if constexpr (kernel::is_record<T>) {
        py::dict fields;
        if (!held)
            return py::none();
        T::value_type::for_each_field([&](const field_info& inner, auto member) {
            fields[inner.name] = (*held).*member;
        });
        return std::move(fields);
    } else {
        return py::cast(held);
    }
}

//! A declared field, with what Python needs to check, read and store it.
struct bound_field : field_info {
    std::optional<std::string> dtype; //!< For an array
    std::function<py::object(value)> get;
};

std::vector<bound_field> network_fields()
{
    std::vector<bound_field> table;
    network_spec::for_each_field([&](const field_info& declared, auto member) {
        using T = std::decay_t<decltype(std::declval<network_spec>().*member)>;
        std::optional<std::string> dtype;
        if constexpr (is_array<T>)
            dtype = py::str(py::dtype::of<typename T::value_type>().attr("str"));
        table.push_back({ declared, dtype, [=](value self) {
                             return field_to_python(
                                 self, declared, self.cast<const network&>()[member]);
                         } });
    });
    return table;
}

int64_t at_least_one(const char* key, value given)
{
    const int64_t count = to_whole(key, given);
    if (count < 1)
        kernel::refuse(key, count, "1 or more, or none");
    return count;
}

std::optional<size_t> links_or_none(const dimensions& size)
{
    return size.links_per_user ? std::optional(size.links_per_user) : std::nullopt;
}

void bind_dimensions(py::module_& module)
{
    py::class_<dimensions>(module, "Dimensions")
        .def(py::init([](value aps,
                         value n,
                         value users,
                         value tau_c,
                         value tau_p,
                         value slot,
                         value links) {
                 return dimensions{ to_whole("aps", aps),
                                    to_whole("antennas_per_ap", n),
                                    to_whole("users", users),
                                    to_whole("tau_c", tau_c),
                                    to_whole("tau_p", tau_p),
                                    to_whole("blocks_per_slot", slot),
                                    links.is_none()
                                        ? 0
                                        : at_least_one("links_per_user", links) };
             }),
             py::arg("aps"),
             py::arg("antennas_per_ap"),
             py::arg("users"),
             py::arg("tau_c"),
             py::arg("tau_p"),
             py::arg("blocks_per_slot"),
             py::arg("links_per_user") = py::none())
        .def_readonly("aps", &dimensions::aps)
        .def_readonly("users", &dimensions::users)
        .def_readonly("tau_p", &dimensions::tau_p)
        .def_readonly("tau_u", &dimensions::tau_u)
        .def_readonly("downlink_pilots", &dimensions::downlink_pilots)
        .def_readonly("tau_d", &dimensions::tau_d)
        .def_readonly("is_downlink", &dimensions::is_downlink)
        .def_property_readonly("data_symbols", &dimensions::data_symbols)
        .def_property_readonly("links_per_user", &links_or_none)
        .def("shared",
             [](const dimensions& self, value pilots, value data) {
                 return self.shared(to_whole("downlink_pilots", pilots),
                                    to_whole("tau_d", data));
             })
        .def("downlink", &dimensions::downlink)
        .def("require_uplink", &kernel::require_uplink, py::arg("who"))
        .def("require_dense", &kernel::require_dense, py::arg("who"))
        .def("memory_bytes", &dimensions::memory_bytes, py::arg("receivers"))
        .def("require_memory_for", &dimensions::require_memory_for, py::arg("receivers"));
    module.def(
        "slot_samples",
        [](value ofdm, const dimensions& size, bool has_beacon) {
            return kernel::slot_layout(to_record<ofdm_format>(ofdm), size, has_beacon)
                .samples;
        },
        py::arg(),
        py::arg(),
        py::arg("has_beacon") = false);
    module.def("require_memory", &kernel::require_memory);
    module.attr("max_users") = kernel::max_users;
    module.attr("max_antennas") = kernel::max_antennas;
    module.attr("max_sparse_users") = kernel::max_sparse_users;
    module.attr("max_sparse_antennas") = kernel::max_sparse_antennas;
    module.attr("max_tau_c") = kernel::max_tau_c;
    module.attr("max_blocks_per_slot") = kernel::max_blocks_per_slot;
    module.attr("max_threads") = kernel::max_threads;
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

    py::class_<bound_field>(module, "NetworkField")
        .def_readonly("name", &bound_field::name)
        .def_readonly("axes", &bound_field::axes)
        .def_readonly("help", &bound_field::help)
        .def_readonly("dtype", &bound_field::dtype)
        .def("shape", &bound_field::shape)
        .def("get", [](const bound_field& self, value net) { return self.get(net); });
    module.def("network_fields", &network_fields);

    network_class type(module, "NetworkBase");
    type
        .def(py::init(
            [](const dimensions& size, value modulation, const py::kwargs& fields) {
                const py::object earlier = fields.attr("get")("earlier");
                fields["modulation"] = modulation;
                return network(to_spec(size, fields),
                               earlier.is_none() ? nullptr : to_network(earlier).get());
            }))
        .def(py::init(
            [](const pmt::pmt_t& tag) { return network(network_from_pmt(tag)); }))
        .def(py::init<const network&>())
        .def("to_pmt", &network_to_pmt, "The value of a `cellfree_network` tag.")
        .def_property_readonly("size", &network::size)
        .def("_statistics", &network::statistics)
        .def("_require_gains", &network::require_gains)
        .def("_require_replaceable_by", &network::require_replaceable_by)
        .def("require_whole_frames", &network::require_whole_frames)
        .def_property_readonly(
            "frame_blocks",
            &network::frame_blocks,
            "The blocks that go over the air at once: 1, or with OFDM a slot.")
        .def_property_readonly(
            "frame_samples", &network::frame_samples, "The time samples that they take.")
        .def_property_readonly("frame_s", &network::frame_s, "The time that they take.")
        .def("_clusters", &network::clusters)
        .def("_error_covariances",
             [](const network& net) {
                 const auto errors = kernel::error_covariances(net);
                 return array<kernel::cfloat>(errors.size(), errors.data());
             })
        .def_property_readonly(
            "update_blocks",
            [](const network& net) { return net.future().update_blocks; },
            "The blocks after which the network changes; 0 if it stays.")
        .def_property_readonly(
            "modulations",
            [](const network& net) { return net[&network_spec::modulation]; })
        .def_property_readonly(
            "pilots",
            [](value self) {
                const auto pilots = self.cast<const network&>().pilots();
                return read_only(self,
                                 { "pilots", "tau_p user", "" },
                                 pilots.data,
                                 pilots.rows * pilots.cols);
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
    bind_size("tau_u", &dimensions::tau_u);
    bind_size("downlink_pilots", &dimensions::downlink_pilots);
    bind_size("tau_d", &dimensions::tau_d);
    bind_size("is_downlink", &dimensions::is_downlink);
    bind_size("data_symbols", &dimensions::data_symbols);
    bind_size("links", &dimensions::links);
    bind_size("links_per_user", &links_or_none);
    bind_size("state_rows", &dimensions::state_rows);
    bind_size("blocks_per_slot", &dimensions::blocks_per_slot);

    // Python's Network puts its own forms of `ofdm`, `coding` and `modulation` in front
    // of these.
    for (const bound_field& declared : network_fields()) {
        const auto axes =
            py::str(declared.axes).attr("replace")(" ", ", ").cast<std::string>();
        const std::string help =
            (axes.empty() ? "" : "[" + axes + "], or None. ") + declared.help;
        if (!py::hasattr(type, declared.name))
            type.def_property_readonly(declared.name, declared.get, help.c_str());
    }
}

} // namespace gr::cellfree::bindings
