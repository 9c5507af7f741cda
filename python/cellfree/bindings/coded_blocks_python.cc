// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of the coded link.
#include "bindings.h"
#include "without_gil.h"
#include "kernel/detection/receivers.h"

#include <gnuradio/cellfree/coded_messages.h>
#include <gnuradio/cellfree/coded_receiver.h>
#include <gnuradio/cellfree/coded_source.h>
#include <gnuradio/cellfree/packet_files.h>
#include <gnuradio/cellfree/packet_receiver.h>
#include <gnuradio/cellfree/packet_transmitter.h>

namespace gr::cellfree::bindings {
namespace {

void bind_coded_source(py::module_& module)
{
    module.attr("feedback_timeout_s") = feedback_timeout_s;
    block_class<coded_source>(module, "CodedSourceBase")
        .def(py::init([](value net, value seed, value blocks, value timeout_s) {
            return coded_source::make(to_network(net),
                                      to_natural("seed", seed),
                                      to_natural("blocks", blocks),
                                      to_real("timeout_s", timeout_s));
        }))
        .def("finish",
             &coded_source::finish,
             "End the stream at the next slot boundary, so that the flowgraph drains.")
        .def("rewind",
             &coded_source::rewind,
             "Start again from slot 0 and a cold link, for another run.");
}

template <class Block>
typename Block::sptr make_receiver(value net,
                                   const kernel::receiver_entry& type,
                                   const py::dict& options,
                                   value threads)
{
    return make_without_gil<Block>(
        to_network(net), type, to_options(options), to_whole("threads", threads));
}

template <class Block>
typename Block::sptr make_decoder(value net, value ldpc_iterations, value threads)
{
    return Block::make_decoder(to_network(net),
                               to_whole("ldpc_iterations", ldpc_iterations),
                               to_whole("threads", threads));
}

void bind_coded_receiver(py::module_& module)
{
    block_class<coded_receiver>(module, "CodedReceiverBase")
        .def(py::init(&make_receiver<coded_receiver>))
        .def(py::init(&make_decoder<coded_receiver>))
        .def(
            "configure",
            [](coded_receiver& self, const py::kwargs& change) {
                self.configure(to_options(change));
            },
            "Change several of the combiner's settings together, at the next slot.")
        .def("settings",
             &coded_receiver::settings,
             "The combiner's settings in force, defaults included.")
        .def(
            "cost",
            [](const coded_receiver& self) { return to_python(self.cost()); },
            "As a combiner's, for one pass.")
        .def(
            "adaptation",
            [](const coded_receiver& self) { return to_python(self.search()); },
            "What its combiner has chosen and what that costs; None unless that adapts.")
        .def(
            "average",
            [](const coded_receiver& self) { return to_python(self.average()); },
            "Goodput, BLER, MCS and passes since the start or `reset()`, without the\n"
            "warm-up of link adaptation; None before the first slot.")
        .def(
            "latest",
            [](const coded_receiver& self) { return to_python(self.latest()); },
            "The same figures of the last slot.")
        .def("reset", &coded_receiver::reset, "Start the averages again.");
}

std::string to_path(value path)
{
    const py::module_ os = py::module_::import("os");
    if (!py::isinstance<py::str>(path) && !py::isinstance(path, os.attr("PathLike")))
        throw std::invalid_argument("path = " + std::string(py::repr(path)) +
                                    ": must be the name of a file");
    return os.attr("fsencode")(os.attr("path").attr("expanduser")(path))
        .cast<std::string>();
}

template <class Block>
auto user_counts(const Block& self, value user)
{
    return self.user_counts(to_whole("user", user));
}

void bind_packet_link(py::module_& module)
{
    using namespace py::literals;
    module.attr("packet_queue_bytes") = packet_queue_bytes;
    block_class<packet_transmitter>(module, "PacketTransmitterBase")
        .def(py::init([](value net, value queue_bytes, value when_full, value timeout_s) {
            return packet_transmitter::make(to_network(net),
                                            to_natural("queue_bytes", queue_bytes),
                                            to_text("when_full", when_full),
                                            to_real("timeout_s", timeout_s),
                                            &pause_without_gil);
        }))
        .def(
            "send",
            [](packet_transmitter& self, value data, value user) {
                return self.send(to_packet(data), to_whole("user", user));
            },
            "data"_a,
            "user"_a,
            "Queue a packet of 1 to 65,535 bytes. If the user's queue is full it waits, "
            "or\n"
            "with when_full='drop' returns False.")
        .def("finish",
             &packet_transmitter::finish,
             "Take no more packets, and end the stream when those that wait are sent.")
        .def("user_counts",
             &user_counts<packet_transmitter>,
             "user"_a,
             "One user's sent, queued and dropped packets.");

    block_class<packet_receiver, coded_receiver>(module, "PacketReceiverBase")
        .def(py::init(&make_receiver<packet_receiver>))
        .def(py::init(&make_decoder<packet_receiver>))
        .def("user_counts",
             &user_counts<packet_receiver>,
             "user"_a,
             "One user's delivered and lost packets, and its delivered bytes.");
}

void bind_packet_files(py::module_& module)
{
    using namespace py::literals;
    block_class<packet_file_source, gr::block>(
        module,
        "packet_file_source",
        "Sends a file as one user's PDUs, from its port `out`, and then ends.")
        .def(py::init([](value path, value user, value packet_bytes) {
                 return packet_file_source::make(to_path(path),
                                                 to_whole("user", user),
                                                 to_whole("packet_bytes", packet_bytes));
             }),
             "path"_a,
             "user"_a = 0,
             "packet_bytes"_a = 1500)
        .def("raise_error",
             &raise_error<packet_file_source>,
             "Raise RuntimeError if the file could not be read to its end.");

    block_class<packet_file_sink, gr::block>(
        module,
        "packet_file_sink",
        "Writes one user's PDUs, from its port `in`, to a file. It replaces the file.")
        .def(py::init([](value path, value user) {
                 return packet_file_sink::make(to_path(path), to_whole("user", user));
             }),
             "path"_a,
             "user"_a = 0)
        .def("raise_error",
             &raise_error<packet_file_sink>,
             "Raise RuntimeError if the file has a gap, or could not be written.");
}

} // namespace

// The link may need Python to make room, and a waiting script should heed Ctrl-C.
void pause_without_gil(const std::function<void()>& pause)
{
    if (!Py_IsInitialized() || !PyGILState_Check())
        return pause();
    {
        py::gil_scoped_release release;
        pause();
    }
    if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
}

std::vector<uint8_t> to_packet(value data)
{
    if (PyObject_CheckBuffer(data.ptr())) {
        const py::memoryview view(data);
        if (view.attr("itemsize").cast<size_t>() == 1) {
            const auto content = view.attr("tobytes")().cast<std::string>();
            return { content.begin(), content.end() };
        }
    }
    throw std::invalid_argument("the packet is of type " +
                                py::type::of(data).attr("__name__").cast<std::string>() +
                                ": must be bytes, a bytearray or an array of uint8");
}

void bind_coded_blocks(py::module_& module)
{
    module.def("grant_to_pmt", [](value given) { return grant_to_pmt(to_grant(given)); });
    module.def("grant_from_pmt", [](value tag) {
        const bool is_pmt = py::isinstance<pmt::pmt_base>(tag);
        return to_python(grant_from_pmt(is_pmt ? tag.cast<pmt::pmt_t>() : nullptr));
    });
    bind_coded_source(module);
    bind_coded_receiver(module);
    bind_packet_link(module);
    bind_packet_files(module);
}

} // namespace gr::cellfree::bindings
