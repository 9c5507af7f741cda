// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "kernel/detection/receivers.h"
#include "without_gil.h"

#include "kernel/detection/receivers.h"
#include <gnuradio/cellfree/channel_emulator.h>
#include <gnuradio/cellfree/channel_estimator.h>
#include <gnuradio/cellfree/error_meter.h>
#include <gnuradio/cellfree/japsic_combiner.h>
#include <gnuradio/cellfree/link_meter.h>
#include <gnuradio/cellfree/link_probe.h>
#include <gnuradio/cellfree/llr_demapper.h>
#include <gnuradio/cellfree/pilot_inserter.h>
#include <gnuradio/cellfree/user_select.h>
#include <gnuradio/cellfree/user_source.h>
#include <gnuradio/hier_block2.h>

namespace gr::cellfree::bindings {
namespace {

using namespace py::literals;

std::optional<uint64_t> optional_natural(const std::string& key, value number)
{
    return number.is_none() ? std::nullopt : std::optional(to_natural(key, number));
}

// Given an owning pointer, a hier block would keep itself and all its buffers for ever.
basic_block_sptr borrowed(hier_block2& outer) { return { basic_block_sptr(), &outer }; }

void forward_messages(hier_block2& outer,
                      const std::string& port,
                      basic_block_sptr inner,
                      const std::string& inner_port)
{
    outer.message_port_register_hier_in(pmt::mp(port));
    outer.msg_connect(borrowed(outer), port, inner, inner_port);
}

void expose_messages(hier_block2& outer, const std::string& port, basic_block_sptr inner)
{
    if (!outer.message_port_is_hier_out(pmt::mp(port)))
        outer.message_port_register_hier_out(pmt::mp(port));
    outer.msg_connect(inner, port, borrowed(outer), port);
}

void bind_base(py::module_& module)
{
    module.def("forward_messages", &forward_messages);
    module.def("expose_messages", &expose_messages);
    block_class<framed_block, gr::block>(
        module, "framed_block", "A block that works on whole coherence blocks.")
        .def(
            "set_network",
            [](framed_block& self, value net) { self.set_network(to_network(net)); },
            "network"_a,
            "Switch at the next coherence block; the blocks downstream follow by tag.\n"
            "Call it on the most upstream block only. The sizes must stay the same.")
        .def("_skip_input", &framed_block::skip_input)
        .def("_check_topology", &framed_block::check_topology)
        .def("threads", &framed_block::threads, "How many blocks it works on at once.")
        .def("counts",
             &framed_block::counts,
             "Coherence blocks processed, and bad, missing, partial and diverged ones.")
        .def("raise_error",
             &raise_error<framed_block>,
             "Raise RuntimeError if a failure in this block ended the flowgraph.");
}

void bind_transmit_side(py::module_& module)
{
    block_class<user_source>(
        module,
        "user_source",
        "Random symbols for every user; `blocks=0` runs until stopped.\n\n"
        "Out 0: pilots then data, K wide (tau_c per block). Out 1: the data alone.")
        .def(py::init([](value net, value seed, value blocks) {
                 return user_source::make(to_network(net),
                                          to_natural("seed", seed),
                                          to_natural("blocks", blocks));
             }),
             "network"_a,
             "seed"_a = 0,
             "blocks"_a = 0)
        .def("rewind", &user_source::rewind, "Start again from block 0, for another run.")
        .def("finish",
             &user_source::finish,
             "End the stream at the next block boundary, so that the flowgraph drains.");

    block_class<pilot_inserter>(
        module,
        "pilot_inserter",
        "Puts the pilots in front of your own unit-energy symbols.\n\n"
        "In: K wide (tau_c - tau_p per block). Out: K wide (tau_c).")
        .def(py::init([](value net) { return pilot_inserter::make(to_network(net)); }),
             "network"_a);

    block_class<channel_emulator>(
        module,
        "channel_emulator",
        "The network's fading and unit noise: y = G s + n, powers included.\n\n"
        "In: K wide (tau_c per block). Out 0: A wide (tau_c). Out 1: the true state.\n"
        "Out 2: that state with the network's `estimate_error_db`.")
        .def(py::init([](value net, value seed, value threads) {
                 return make_without_gil<channel_emulator>(to_network(net),
                                                           to_natural("seed", seed),
                                                           to_whole("threads", threads));
             }),
             "network"_a,
             "seed"_a = 0,
             "threads"_a = 1);
}

void bind_combiners(py::module_& module)
{
    block_class<combiner>(module, "CombinerBase")
        .def(py::init([](value net,
                         const kernel::receiver_entry& type,
                         const py::dict& options,
                         value threads) {
            return make_without_gil<combiner>(
                to_network(net), type, to_options(options), to_whole("threads", threads));
        }))
        .def(
            "configure",
            [](combiner& self, const py::kwargs& change) {
                self.configure(to_options(change));
            },
            "Change several settings together, at the next coherence block.")
        .def("settings", &combiner::settings, "The settings in force, defaults included.")
        .def(
            "cost",
            [](const combiner& self) { return to_python(self.cost()); },
            "Mean `multiplications` and `fronthaul` values per data symbol time.")
        .def(
            "adaptation",
            [](const combiner& self) { return to_python(self.search()); },
            "What it has chosen and what that costs; None unless it adapts.");

    block_class<japsic_combiner, combiner>(
        module,
        "japsic_combiner",
        "Joint AP selection and interference cancellation.\n\n"
        "Give `mu` (APs per user) or `theta` (least estimated gain over noise per mW);\n"
        "the default is mu = min(50, APs), 10 stages and the 'serial' schedule.\n"
        "'parallel' is the published algorithm, which diverges under load.\n"
        "`adapt`, `target_db` and the other keys of a receiver spec are keywords too.\n"
        "The ports are those of `combiner`.")
        .def(py::init([](value net,
                         value mu,
                         value theta,
                         value stages,
                         value schedule,
                         value threads,
                         const py::kwargs& more) {
                 const py::dict options("mu"_a = mu,
                                        "theta"_a = theta,
                                        "stages"_a = stages,
                                        "schedule"_a = schedule,
                                        **more);
                 return make_without_gil<japsic_combiner>(
                     to_network(net), to_options(options), to_whole("threads", threads));
             }),
             "network"_a,
             "mu"_a = py::none(),
             "theta"_a = py::none(),
             "stages"_a = py::none(),
             "schedule"_a = py::none(),
             "threads"_a = 1)
        .def(
            "set_mu",
            [](japsic_combiner& self, value mu) { self.set_mu(to_whole("mu", mu)); },
            "mu"_a)
        .def(
            "set_theta",
            [](japsic_combiner& self, value theta) {
                self.set_theta(to_real("theta", theta));
            },
            "theta"_a)
        .def(
            "set_stages",
            [](japsic_combiner& self, value stages) {
                self.set_stages(to_whole("stages", stages));
            },
            "stages"_a)
        .def(
            "set_schedule",
            [](japsic_combiner& self, value schedule) {
                self.set_schedule(to_text("schedule", schedule));
            },
            "schedule"_a);
}

template <class Class>
void bind_getters(Class& meter, const char* usual_kind)
{
    meter
        .def(
            "average",
            [](const link_meter& self, value kind) {
                return self.average(to_text("kind", kind));
            },
            "kind"_a = usual_kind,
            "Figures since the start or `reset()`; None if there are none of this kind.")
        .def(
            "latest",
            [](const link_meter& self, value kind) {
                return self.latest(to_text("kind", kind));
            },
            "kind"_a = usual_kind,
            "The last block's Figures; None if there are none of this kind.");
}

void bind_meter(py::module_& module)
{
    block_class<link_meter> meter(
        module,
        "link_meter",
        "Per-user SINR and spectral efficiency, per block and averaged.\n\n"
        "In: symbols; the sent data, unless `seed` is the source's; then optionally a\n"
        "combiner's outputs 1 to 3. Out 0: SINR in dB, K wide. Out 1: sum SE. Both are\n"
        "optional, one item per block, and of the given `kind`. The 'report' port sends\n"
        "the averages every `report_blocks` blocks and at the end.");
    bind_getters(meter, "measured");
    meter
        .def(py::init([](value net, value seed, value kind, value report_blocks) {
                 return link_meter::make(to_network(net),
                                         optional_natural("seed", seed),
                                         to_text("kind", kind),
                                         to_whole("report_blocks", report_blocks));
             }),
             "network"_a,
             "seed"_a = py::none(),
             "kind"_a = "measured",
             "report_blocks"_a = 100)
        .def("aps_selected",
             &link_meter::aps_selected,
             "The mean number of APs per user; None without the selection input.")
        .def("reset", &link_meter::reset, "Start the averages again.");

    block_class<predicted_meter, link_meter> blind(
        module,
        "predicted_meter",
        "A `link_meter` that needs no sent data: its figures are predicted, not "
        "measured.\n\n"
        "In: a combiner's output 1, and optionally its 2 and 3. The outputs are as "
        "there.");
    blind.def(py::init([](value net, value report_blocks) {
                  return predicted_meter::make(to_network(net),
                                               to_whole("report_blocks", report_blocks));
              }),
              "network"_a,
              "report_blocks"_a = 100);
    bind_getters(blind, "predicted");
}

void bind_probe(py::module_& module)
{
    py::class_<link_snapshot>(module, "Snapshot")
        .def_readonly("block", &link_snapshot::block)
        .def_readonly("multiplications", &link_snapshot::multiplications)
        .def_readonly("measured", &link_snapshot::measured)
        .def_readonly("predicted", &link_snapshot::predicted)
        .def_readonly("reports", &link_snapshot::reports)
        .def_property_readonly("network",
                               [](const link_snapshot& self) {
                                   return std::const_pointer_cast<network>(self.net);
                               })
        .def_property_readonly("symbols",
                               [](const link_snapshot& self) {
                                   const auto& size = self.net->size();
                                   return array<gr_complex>(
                                       { size.data_symbols(), size.users },
                                       self.symbols.data());
                               })
        .def_property_readonly("selected", [](const link_snapshot& self) {
            const auto& size = self.net->size();
            return array<uint8_t>({ size.users, size.links() }, self.selected.data());
        });
    block_class<link_probe>(
        module, "link_probe", "The dashboard's meter: it samples the blocks.")
        .def(py::init([](value net) { return link_probe::make(to_network(net)); }),
             "network"_a)
        .def("take_snapshot", &link_probe::take_snapshot)
        .def("notices", &link_probe::notices);
}

void bind_bit_blocks(py::module_& module)
{
    block_class<error_meter>(
        module,
        "error_meter",
        "Bit and symbol errors, EVM, and the rate that the LLRs support.\n\n"
        "In: symbols; the sent data, unless `seed` is the source's; then optionally a\n"
        "combiner's output 4. Optional outputs, as totals so far: BER, EVM, that rate.")
        .def(py::init([](value net, value seed, value report_blocks) {
                 return error_meter::make(to_network(net),
                                          optional_natural("seed", seed),
                                          to_whole("report_blocks", report_blocks));
             }),
             "network"_a,
             "seed"_a = py::none(),
             "report_blocks"_a = 100)
        .def(
            "totals",
            [](const error_meter& self, value user) {
                return to_python(self.totals(optional_natural("user", user)));
            },
            "user"_a = py::none(),
            "Counts and rates since the start or `reset()`, of one user or of all.")
        .def("reset", &error_meter::reset);

    block_class<llr_demapper>(
        module,
        "llr_demapper",
        "One user's bit LLRs for gr-fec: positive for 1, the most significant bit "
        "first.\n\n"
        "In 0: a combiner's symbols. In 1: its output 4. Out: one float per bit of each\n"
        "block's modulation, multiplied by `scale` to suit the decoder.")
        .def(py::init([](value net, value user, value scale) {
                 return llr_demapper::make(
                     to_network(net), to_whole("user", user), to_real("scale", scale));
             }),
             "network"_a,
             "user"_a = 0,
             "scale"_a = 1.0);
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_base(module);
    bind_transmit_side(module);
    bind_combiners(module);
    bind_meter(module);
    bind_bit_blocks(module);
    bind_probe(module);

    block_class<channel_estimator>(
        module,
        "channel_estimator",
        "Channel estimates from the pilots, then `refine` rounds on the data too.\n\n"
        "`estimator` is 'known' (MMSE with the network's gains), 'learned' (MMSE with "
        "gains\n"
        "and noise from the stream, at any scale) or 'ls'; 'auto' learns if it has no "
        "gains.\n"
        "In: A wide (tau_c per block). Out 0: the data samples. Out 1: channel state,\n"
        "K rows of estimates, then N of Z. Out 2: each user's error covariance.")
        .def(py::init([](value net,
                         value refine,
                         value threads,
                         value estimator,
                         const py::kwargs& more) {
                 // Python's class of this name passes a registered estimator like this.
                 const py::object with_own = more.attr("pop")("_own", py::none());
                 const auto* own = with_own.cast<const kernel::receiver_entry*>();
                 const py::dict options("refine"_a = to_whole("refine", refine),
                                        "estimator"_a = to_text("estimator", estimator),
                                        **more);
                 const auto network = to_network(net);
                 const auto chosen = to_options(options);
                 const auto count = to_whole("threads", threads);
                 const py::gil_scoped_release release;
                 return channel_estimator::with_options(
                     network, chosen, count, own ? &own->own : nullptr);
             }),
             "network"_a,
             "refine"_a = 0,
             "threads"_a = 1,
             "estimator"_a = "auto")
        .def(
            "set_refine",
            [](channel_estimator& self, value refine) {
                self.set_refine(to_whole("refine", refine));
            },
            "refine"_a)
        .def(
            "configure",
            [](channel_estimator& self, const py::kwargs& change) {
                self.configure(to_options(change));
            },
            "Change several settings together, at the next coherence block.")
        .def("refine", &channel_estimator::refine);

    block_class<user_select, gr::sync_block>(
        module,
        "user_select",
        "One user's scalar stream out of a K-wide one; users count from 0.")
        .def(py::init([](value net, value user) {
                 return user_select::make(to_network(net), to_whole("user", user));
             }),
             "network"_a,
             "user"_a = 0)
        .def(
            "set_user",
            [](user_select& self, value user) { self.set_user(to_whole("user", user)); },
            "user"_a)
        .def("user", &user_select::user);
}

} // namespace gr::cellfree::bindings
