// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Python values are taken as plain objects and converted here, so that a wrong one is a
// ValueError that names the argument instead of pybind11's list of signatures.

#include <gnuradio/cellfree/detection/search_report.h>
#include <gnuradio/cellfree/meters/cost.h>
#include <gnuradio/cellfree/meters/goodput_meter.h>
#include <gnuradio/cellfree/model/events.h>
#include <gnuradio/cellfree/model/network.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace gr::cellfree {
class framed_block;
struct radio_time;
} // namespace gr::cellfree

namespace gr::cellfree::bindings {

using value = const py::object&;
template <class T>
using array = py::array_t<T, py::array::c_style>;

template <class Block, class Base = framed_block>
using block_class = py::class_<Block, Base, std::shared_ptr<Block>>;

//! Accepts 10 and 10.0, but not 10.5, True or "10".
int64_t to_whole(const std::string& key, value number);
//! A whole number from 0 to 2^63 - 1: a seed, a block number or a count.
uint64_t to_natural(const std::string& key, value number);
double to_real(const std::string& key, value number);
std::string to_text(const std::string& key, value text);
kernel::network::sptr to_network(value net);

//! From an object with the same fields as attributes, such as a Python Ofdm.
template <class Fields>
Fields to_record(value object)
{
    Fields record;
    Fields::for_each_field([&](const kernel::field_info& declared, auto member) {
        record.*member = object.attr(declared.name)
                             .template cast<std::decay_t<decltype(record.*member)>>();
    });
    return record;
}
//! None leaves an option unset.
kernel::option_map to_options(const py::dict& options);
//! A dict, or None.
py::object to_python(const std::optional<kernel::search_report>& report);

py::object to_python(const std::optional<kernel::cost>& cost);
py::object to_python(const kernel::goodput_figures& mean);

//! From a Python Grant, and to its fields.
kernel::grant to_grant(value given);
py::dict to_python(const kernel::grant& given);
std::vector<uint8_t> to_packet(value data);
//! For a sender of packets that waits for room.
void pause_without_gil(const std::function<void()>& pause);
//! From start_time_s, which may be None.
std::optional<radio_time> to_radio_time(value seconds);
//! An object that any thread may be the last to let go of.
std::shared_ptr<py::object> share(value object);

//! Calls into Python from any thread, whose exceptions then need no GIL to be read or
//! dropped.
template <class Call>
auto with_python(const Call& call)
{
    py::gil_scoped_acquire gil;
    try {
        return call();
    } catch (const py::error_already_set& error) {
        if (error.matches(PyExc_ValueError))
            throw std::invalid_argument(py::str(error.value()));
        const bool is_plain =
            error.matches(PyExc_OSError) || error.matches(PyExc_RuntimeError);
        throw std::runtime_error(is_plain ? std::string(py::str(error.value()))
                                          : error.what());
    }
}

//! The method raise_error() of a block that has error().
template <class Block>
void raise_error(const Block& self)
{
    if (!self.error().empty())
        throw std::runtime_error(self.name() + ": " + self.error());
}

//! Every figure of an error counter, None where it does not apply.
py::dict to_python(const std::map<std::string, double>& figures);

void bind_meters(py::module_& module);
void bind_receivers(py::module_& module);
void bind_network(py::module_& module);
void bind_kernels(py::module_& module);
void bind_coding(py::module_& module);
void bind_channel(py::module_& module);
void bind_blocks(py::module_& module);
void bind_coded_blocks(py::module_& module);
void bind_downlink(py::module_& module);
void bind_waveform(py::module_& module);
void bind_testbed(py::module_& module);
void bind_air(py::module_& module);
void bind_released(py::module_& module);

} // namespace gr::cellfree::bindings
