// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "kernel/math/checks.h"

#include <cmath>

namespace gr::cellfree::bindings {
namespace {

[[noreturn]] void refuse(const std::string& key, value given, const std::string& allowed)
{
    const py::object brief = py::module_::import("reprlib").attr("repr")(given);
    kernel::refuse(key, brief.cast<std::string>(), allowed);
}

bool is_a(value number, const char* kind)
{
    return !py::isinstance<py::bool_>(number) &&
           py::isinstance(number, py::module_::import("numbers").attr(kind));
}

// numpy.load() gives scalars as arrays without axes.
py::object unwrapped(value given)
{
    const bool wrapped = py::isinstance<py::array>(given) && py::array(given).ndim() == 0;
    return wrapped ? given.attr("item")() : given;
}

} // namespace

int64_t to_whole(const std::string& key, value given)
{
    const py::object number = unwrapped(given);
    const bool whole =
        is_a(number, "Integral") ||
        (is_a(number, "Real") && py::float_(number).attr("is_integer")().cast<bool>());
    if (!whole)
        refuse(key, number, "a whole number");
    int overflow = 0;
    const int64_t result =
        PyLong_AsLongLongAndOverflow(py::int_(number).ptr(), &overflow);
    if (overflow)
        refuse(key, number, "a whole number below 2^63");
    return result;
}

uint64_t to_natural(const std::string& key, value number)
{
    const int64_t result = to_whole(key, number);
    if (result < 0)
        refuse(key, number, "a whole number, 0 or more");
    return result;
}

double to_real(const std::string& key, value given)
{
    const py::object number = unwrapped(given);
    const double result = is_a(number, "Real") ? PyFloat_AsDouble(number.ptr()) : NAN;
    if (PyErr_Occurred() || !std::isfinite(result)) {
        PyErr_Clear();
        refuse(key, number, "a finite number");
    }
    return result;
}

std::string to_text(const std::string& key, value text)
{
    if (!py::isinstance<py::str>(text))
        refuse(key, text, "text");
    return text.attr("encode")("utf-8", "backslashreplace").cast<std::string>();
}

kernel::network::sptr to_network(value net)
{
    if (!py::isinstance<kernel::network>(net))
        refuse("network", net, "a Network, such as load_scenario('paper').drop()");
    return net.cast<std::shared_ptr<kernel::network>>();
}

kernel::option_map to_options(const py::dict& options)
{
    kernel::option_map result;
    for (const auto& item : options) {
        const std::string key = to_text("key", py::str(item.first));
        const py::object given =
            unwrapped(py::reinterpret_borrow<py::object>(item.second));
        if (py::isinstance<py::str>(given))
            result[key] = to_text(key, given);
        else if (is_a(given, "Integral"))
            result[key] = to_whole(key, given);
        else if (!given.is_none())
            result[key] = to_real(key, given);
    }
    return result;
}

std::shared_ptr<py::object> share(value object)
{
    return { new py::object(object), [](py::object* held) {
                py::gil_scoped_acquire gil;
                delete held;
            } };
}

py::object to_python(const std::optional<kernel::cost>& cost)
{
    if (!cost)
        return py::none();
    return py::dict(py::arg("multiplications") = cost->multiplications,
                    py::arg("fronthaul") = cost->fronthaul);
}

py::object to_python(const std::optional<kernel::search_report>& report)
{
    if (!report)
        return py::none();
    py::dict result = py::cast(report->choice());
    result["reached"] = report->reached;
    result["multiplications"] = report->multiplications;
    result["search_multiplications"] = report->search_multiplications;
    return std::move(result);
}

} // namespace gr::cellfree::bindings

PYBIND11_MODULE(cellfree_python, module)
{
    using namespace gr::cellfree::bindings;
    py::module_::import("gnuradio.gr"); // Registers the blocks' base classes.

    module.attr("version") = CELLFREE_VERSION;
    module.def("whole_number", &to_whole, py::arg("key"), py::arg("value"));
    module.def("natural_number", &to_natural, py::arg("key"), py::arg("value"));
    module.def("real_number", &to_real, py::arg("key"), py::arg("value"));
    module.def("require_network", [](value net) { to_network(net); });
    bind_network(module);
    bind_receivers(module);
    bind_kernels(module);
    bind_meters(module);
    bind_coding(module);
    bind_channel(module);
    bind_blocks(module);
    bind_coded_blocks(module);
    bind_downlink(module);
    bind_waveform(module);
    bind_testbed(module);
    bind_air(module);
    bind_released(module);
}
