// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of the coded link.
#include "bindings.h"
#include "kernel/detection/receivers.h"

#include <gnuradio/cellfree/coded_messages.h>
#include <gnuradio/cellfree/coded_receiver.h>
#include <gnuradio/cellfree/coded_source.h>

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

void bind_coded_receiver(py::module_& module)
{
    block_class<coded_receiver>(module, "CodedReceiverBase")
        .def(py::init([](value net,
                         const kernel::receiver_entry& type,
                         const py::dict& options,
                         value threads) {
            return coded_receiver::make(
                to_network(net), type, to_options(options), to_whole("threads", threads));
        }))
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

} // namespace

void bind_coded_blocks(py::module_& module)
{
    module.def("grant_to_pmt", [](value given) { return grant_to_pmt(to_grant(given)); });
    module.def("grant_from_pmt", [](value tag) {
        const bool is_pmt = py::isinstance<pmt::pmt_base>(tag);
        return to_python(grant_from_pmt(is_pmt ? tag.cast<pmt::pmt_t>() : nullptr));
    });
    bind_coded_source(module);
    bind_coded_receiver(module);
}

} // namespace gr::cellfree::bindings
