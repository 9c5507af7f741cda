// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks for radios that share no clock.
#include "bindings.h"
#include "kernel/channel/free_radio.h"
#include "kernel/link/coded/link_adapter.h"
#include "kernel/math/checks.h"
#include "kernel/waveform/air/user_modem.h"
#include "without_gil.h"

#include <gnuradio/cellfree/air.h>
#include <gnuradio/cellfree/air_emulators.h>
#include <gnuradio/cellfree/signal_probe.h>

namespace gr::cellfree::bindings {
namespace {

using namespace py::literals;

bool to_truth(const std::string& key, value given)
{
    if (!given.equal(py::bool_(true)) && !given.equal(py::bool_(false)))
        kernel::refuse(key, std::string(py::repr(given)), "True or False");
    return py::bool_(given);
}

void bind_transmitters(py::module_& module)
{
    module.attr("usual_backoff_db") = usual_backoff_db;
    module.attr("user_queue_bytes") = user_queue_bytes;
    block_class<beacon_source, gr::sync_block>(
        module,
        "beacon_source",
        "The beacon, which one AP sends, and to which the users lock.\n\n"
        "Out: scalar samples, whose RMS within a beacon is `backoff_db` below 1. With\n"
        "`slots=0` it runs until stopped.")
        .def(py::init([](value net, value backoff_db, value slots) {
                 return beacon_source::make(to_network(net),
                                            to_real("backoff_db", backoff_db),
                                            to_natural("slots", slots));
             }),
             "network"_a,
             "backoff_db"_a = usual_backoff_db,
             "slots"_a = 0);

    block_class<user_transmitter, gr::block>(module, "UserTransmitterBase")
        .def(py::init([](value net, value user, const py::kwargs& given) {
            user_settings settings;
            settings.beacon = to_truth("beacon", given["beacon"]);
            settings.latency_samples.reset();
            if (!given["latency_samples"].is_none())
                settings.latency_samples =
                    to_whole("latency_samples", given["latency_samples"]);
            settings.backoff_db = to_real("backoff_db", given["backoff_db"]);
            settings.bursts = to_truth("bursts", given["bursts"]);
            settings.start = to_radio_time(given["start_time_s"]);
            settings.queue_bytes = to_natural("queue_bytes", given["queue_bytes"]);
            settings.when_full = to_text("when_full", given["when_full"]);
            return user_transmitter::make(
                to_network(net), to_whole("user", user), settings, &pause_without_gil);
        }))
        .def(
            "send",
            [](user_transmitter& self, value data) { return self.send(to_packet(data)); },
            "data"_a,
            "Queue a packet of 1 to 65,535 bytes. If the queue is full it waits, or "
            "with\n"
            "when_full='drop' returns False.")
        .def("finish",
             &user_transmitter::finish,
             "Take no more packets, and end the stream when those that wait are sent.")
        .def("counts",
             &user_transmitter::counts,
             "Its slots and locks, and its sent, queued, dropped and refused packets.")
        .def("_status", &user_transmitter::status)
        .def("raise_error", &raise_error<user_transmitter>);
}

void bind_front_end(py::module_& module)
{
    using cellfree::ap_front_end;
    module.attr("stalled_after_s") = stalled_after_s;
    module.attr("max_offset_subcarriers") = kernel::max_offset_subcarriers;
    block_class<ap_front_end, gr::block>(module, "FrontEndBase")
        .def(py::init([](value net, const std::vector<size_t>& aps, value timeout_s) {
            return ap_front_end::make(
                to_network(net), aps, to_real("timeout_s", timeout_s));
        }))
        .def("counts",
             &ap_front_end::counts,
             "`slots`, `lost_slots`, `absences` of an AP from a slot, `gaps` and "
             "`stalls`.")
        .def("_status", &ap_front_end::status, py::call_guard<py::gil_scoped_release>())
        .def("raise_error", &raise_error<ap_front_end>);

    module.def("require_fixed_grants", [](value net, const std::string& who) {
        kernel::fixed_grant(*to_network(net), who);
    });
    block_class<signal_probe>(module, "SignalProbe").def(py::init([](value net) {
        return signal_probe::make(to_network(net));
    }));
}

void bind_air_emulators(py::module_& module)
{
    module.attr("max_oscillator_ppm") = kernel::max_oscillator_ppm;
    module.attr("max_start_s") = kernel::max_start_s;
    module.attr("max_radio_db") = kernel::max_radio_db;
    block_class<emulated_radio, gr::block>(
        module,
        "emulated_radio",
        "One direction of a radio whose carrier and sample clock run free.\n\n"
        "In and out: scalar samples, which are the air's on one side and the radio's own "
        "on\n"
        "the other. Both clocks are `oscillator_ppm` too fast, its first sample lies at "
        "the\n"
        "air's time `start_s`, and `dc` is added to its own samples.")
        .def(py::init([](value net,
                         value transmits,
                         value ppm,
                         value start_s,
                         value gain_db,
                         value dc) {
                 const py::object offset =
                     py::module_::import("numpy").attr("asarray")(dc);
                 return emulated_radio::make(to_network(net),
                                             to_truth("transmits", transmits),
                                             { to_real("oscillator_ppm", ppm),
                                               to_real("start_s", start_s),
                                               to_real("gain_db", gain_db),
                                               { to_real("dc", offset.attr("real")),
                                                 to_real("dc", offset.attr("imag")) } });
             }),
             "network"_a,
             "transmits"_a = false,
             "oscillator_ppm"_a = 0,
             "start_s"_a = 0,
             "gain_db"_a = 0,
             "dc"_a = 0);

    block_class<air_emulator>(module,
                              "air_emulator",
                              "The beacon, the users' transmitters, all radios, the "
                              "channel and the front ends.\n\n"
                              "In: K wide. Out: A wide. Both have tau_c items per block.")
        .def(py::init([](value net, value seed) {
                 return make_without_gil<air_emulator>(to_network(net),
                                                       to_natural("seed", seed));
             }),
             "network"_a,
             "seed"_a = 0);

    py::class_<kernel::emulated_radios>(module, "EmulatedRadios")
        .def(
            py::init([](value net) { return kernel::emulated_radios(*to_network(net)); }))
        .def_readonly("user_ppm", &kernel::emulated_radios::user_ppm)
        .def_readonly("beacon_gain", &kernel::emulated_radios::beacon_gain)
        .def("ap", [](const kernel::emulated_radios& self, size_t ap) {
            const kernel::radio_faults& own = self.aps.at(ap);
            return std::tuple(own.oscillator_ppm, own.start_s, own.gain_db, own.dc);
        });
    module.def("backoff_scale", [](value net, value backoff_db) {
        return kernel::backoff_scale(
            to_network(net)->waveform().require_beacon("a back-off"),
            to_real("backoff_db", backoff_db));
    });
}

} // namespace

std::optional<radio_time> to_radio_time(value seconds)
{
    if (seconds.is_none())
        return std::nullopt;
    const double time = to_real("start_time_s", seconds), whole = std::floor(time);
    if (!(time >= 0 && time < 0x1p62))
        kernel::refuse("start_time_s", time, "0 or more");
    return radio_time{ uint64_t(whole), time - whole };
}

void bind_air(py::module_& module)
{
    bind_transmitters(module);
    bind_front_end(module);
    bind_air_emulators(module);
}

} // namespace gr::cellfree::bindings
