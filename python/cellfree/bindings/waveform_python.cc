// SPDX-License-Identifier: GPL-3.0-or-later
// OFDM, impairments and phase tracking.
#include "bindings.h"
#include "without_gil.h"
#include <gnuradio/cellfree/impairments.h>
#include <gnuradio/cellfree/ofdm.h>
#include <gnuradio/cellfree/phase_tracker.h>

namespace gr::cellfree::bindings {

namespace {

using namespace py::literals;

using kernel::radio_side;

radio_side to_side(const std::string& side)
{
    return side == "ap" ? radio_side::ap : radio_side::user;
}

void bind_ofdm(py::module_& module)
{
    module.attr("max_fft_size") = kernel::max_fft_size;
    module.def("check_ofdm",
               [](value ofdm) { to_record<kernel::ofdm_format>(ofdm).check(); });

    block_class<ofdm_modulator>(
        module,
        "ofdm_modulator",
        "Each slot of coherence blocks as one OFDM burst per user.\n\n"
        "In: K wide (tau_c per block). Out: K wide (`network.frame_samples` per slot).")
        .def(py::init([](value net) { return ofdm_modulator::make(to_network(net)); }),
             "network"_a);

    block_class<multipath_emulator>(
        module,
        "multipath_emulator",
        "The network's multipath, impairments and unit noise, on OFDM time samples.\n\n"
        "In: K wide. Out: A wide.")
        .def(py::init([](value net, value seed, value threads) {
                 return make_without_gil<multipath_emulator>(
                     to_network(net),
                     to_natural("seed", seed),
                     to_whole("threads", threads));
             }),
             "network"_a,
             "seed"_a = 0,
             "threads"_a = 1);

    py::class_<burst_detector, gr::block, burst_detector::sptr>(
        module,
        "burst_detector",
        "Finds OFDM bursts in time samples of any scale, and aligns each AP to them.\n\n"
        "In: A wide. Out: A wide, one numbered slot per burst.")
        .def(py::init([](value net) { return burst_detector::make(to_network(net)); }),
             "network"_a)
        .def("counts",
             &burst_detector::counts,
             "`bursts`, `undetected_blocks` and `partial_blocks`.")
        .def("raise_error", &raise_error<burst_detector>);

    block_class<ofdm_demodulator>(
        module,
        "ofdm_demodulator",
        "The FFT at the APs: from aligned slots to the estimator's coherence blocks.\n\n"
        "In: A wide (`network.frame_samples` per slot). Out: A wide (tau_c per block).")
        .def(py::init([](value net, value threads) {
                 return ofdm_demodulator::make(to_network(net),
                                               to_whole("threads", threads));
             }),
             "network"_a,
             "threads"_a = 1);
}

void bind_impairments(py::module_& module)
{
    py::dict keys;
    for (const auto& key : kernel::impairment_keys)
        keys[key.name] = py::make_tuple(key.none, key.low, key.high);
    module.attr("impairment_keys") = keys;

    block_class<impairments>(module, "ImpairmentsBase")
        .def(py::init([](value net,
                         const std::string& side,
                         const std::vector<double>& values,
                         value seed) {
            return impairments::make(
                to_network(net), { to_side(side), values }, to_natural("seed", seed));
        }))
        .def("_set_values", &impairments::set_values);
}

} // namespace

void bind_waveform(py::module_& module)
{
    bind_ofdm(module);
    bind_impairments(module);
    block_class<cellfree::phase_tracker>(
        module,
        "phase_tracker",
        "Turns back each user's phase as it drifts after the "
        "pilots, and corrects its gain.\n\n"
        "In 0: a combiner's symbols. In 1: its predicted SINR. "
        "Out: the corrected symbols.")
        .def(py::init([](value net, value threads) {
                 return cellfree::phase_tracker::make(to_network(net),
                                                      to_whole("threads", threads));
             }),
             "network"_a,
             "threads"_a = 1);
}

} // namespace gr::cellfree::bindings
