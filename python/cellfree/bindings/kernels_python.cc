// SPDX-License-Identifier: GPL-3.0-or-later
// Source and receiver on arrays.

#include "batch_runner.h"
#include "kernel/link/receive_chain.h"
#include "without_gil.h"
#include <gnuradio/cellfree/math/vector_target.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

namespace gr::cellfree::bindings {
namespace {

using namespace kernel;

void fill_data(value net_object, uint64_t seed, uint64_t first, const py::array& out)
{
    const auto net = to_network(net_object);
    const size_t blocks = py::len(out);
    const batch<cfloat> data(
        out, blocks, { net->size().data_symbols(), net->size().users });
    const symbol_format format(net);
    py::gil_scoped_release release;
    for (size_t b = 0; b < blocks; ++b)
        timed([&] { make_data(format, seed, first + b, data[b]); });
}

std::vector<double> time_blocks(const py::function& call)
{
    std::vector<double> seconds;
    seconds.reserve(1024);
    block_times = &seconds;
    try {
        call();
    } catch (...) {
        block_times = nullptr;
        throw;
    }
    block_times = nullptr;
    return seconds;
}

void fill_variances(const py::array& predicted, const py::array& out)
{
    const size_t blocks = py::len(out), symbols = out.shape(1), users = out.shape(2);
    const batch<const float> sinr(predicted, blocks, { users });
    const batch<float> variance(out, blocks, { symbols, users });
    for (size_t b = 0; b < blocks; ++b)
        error_variances(symbols, users, sinr[b], variance[b]);
}

class chain_on_arrays
{
public:
    chain_on_arrays(value net,
                    const receiver_entry& receiver,
                    const py::dict& options,
                    value threads)
        : d_runner(to_network(net), to_whole("threads", threads)),
          d_chain(construct_without_gil<receive_chain>(d_runner.first_network(),
                                                       receiver,
                                                       to_options(options),
                                                       d_runner.threads()))
    {
    }

    //! `arrays` has those of block_buffers by name. `state` is read unless it
    //! `estimates`.
    counts process(uint64_t first, bool estimates, const py::kwargs& arrays)
    {
        const network& start = d_runner.first_network();
        const dimensions& size = start.size();
        const size_t blocks = py::len(arrays["frames"]), antennas = size.antennas(),
                     users = size.users, count = size.data_symbols();
        const auto get = [&](const char* key) { return arrays.attr("get")(key); };
        const batch<const cfloat> frames(
            arrays["frames"], blocks, { size.tau_c, antennas });
        const batch<cfloat> state(
            arrays["state"], blocks, { size.state_rows(), antennas });
        const batch<float> predicted(arrays["predicted"], blocks, { users }),
            ideal(arrays["ideal"], blocks, { users }),
            mixing(arrays["mixing"], blocks, { users });
        const batch<uint8_t> selected(
            arrays["selected"], blocks, { users, size.links() });
        const bool detects = arrays.contains("symbols"),
                   has_prior = arrays.contains("prior_mean");
        const auto symbols =
            batch<cfloat>::unless_none(get("symbols"), blocks, { count, users });
        const auto variance =
            batch<float>::unless_none(get("variance"), blocks, { count, users });
        const auto weights =
            detects ? batch<cfloat>()
                    : batch<cfloat>(arrays["weights"], blocks, { antennas, users });
        const auto gain = batch<cdouble>::unless_none(get("gain"), blocks, { users });
        const auto mean =
            batch<const cfloat>::unless_none(get("prior_mean"), blocks, { count, users });
        const auto doubt =
            has_prior
                ? batch<const float>(arrays["prior_variance"], blocks, { count, users })
                : batch<const float>();

        const tracker_stage* tracker = detects ? d_chain.tracking() : nullptr;
        if (tracker)
            start.require_whole_frames(first, blocks);
        event_counter events;
        d_runner.run(first, blocks, [&](const network& net, size_t begin, size_t end) {
            d_chain.follow(net, estimates);
            if (estimates)
                d_chain.estimation().expect(end - begin,
                                            [&](size_t b) { return frames[begin + b]; });
            d_runner.share(
                begin, end, 1, d_chain.threads(), [&](size_t worker, size_t b) {
                    const soft_symbols prior{ dense(mean[b], count, users),
                                              dense(doubt[b], count, users) };
                    for (outcome met : d_chain.receive(
                             worker,
                             { frames[b],
                               state[b],
                               mixing[b],
                               has_prior ? &prior : nullptr,
                               { predicted[b], ideal[b], selected[b], gain[b] },
                               symbols[b],
                               variance[b],
                               weights[b] }))
                        events.add(met);
                });
            d_chain.detection().flush();
            if (tracker)
                d_runner.share(begin,
                               end,
                               net.frame_blocks(),
                               tracker->threads(),
                               [&](size_t worker, size_t b) {
                                   tracker->kernel(worker).track(
                                       symbols[b], predicted[b], symbols[b]);
                               });
        });
        return events.by_name();
    }

    py::object average_cost() const
    {
        return to_python(d_chain.detection().average_cost());
    }
    py::object adaptation() const { return to_python(d_chain.detection().search()); }

private:
    batch_runner d_runner;
    receive_chain d_chain;
};

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("time_blocks", &time_blocks);
    module.def("fill_data", &fill_data);
    module.def("error_variances", &fill_variances);
    py::class_<chain_on_arrays>(module, "ReceiveChain")
        .def(py::init<value, const receiver_entry&, const py::dict&, value>())
        .def("process", &chain_on_arrays::process)
        .def("cost", &chain_on_arrays::average_cost)
        .def("adaptation", &chain_on_arrays::adaptation);

    py::dict notices;
    for (const auto& event : event_texts)
        notices[event.name] = event.notice;
    module.attr("notices") = notices;

    module.def("vector_targets",
               &vector_targets,
               "The instruction sets that this processor can run, best first.");
    module.def("vector_target", &vector_target, "The instruction set in use.");
    module.def(
        "set_vector_target",
        [](value target) { set_vector_target(to_text("target", target)); },
        py::arg("target"),
        "Switch every kernel in this process to one of `vector_targets()`.");
}

} // namespace gr::cellfree::bindings
