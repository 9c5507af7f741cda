// SPDX-License-Identifier: GPL-3.0-or-later
// The way from the users' data to the APs' frames, on arrays.
#include "batch_runner.h"
#include "kernel/link/kernel_set.h"
#include "kernel/link/transmit_chain.h"
#include <gnuradio/cellfree/waveform/burst_finder.h>

namespace gr::cellfree::bindings {

namespace {

using namespace kernel;

class channel_kernel
{
public:
    channel_kernel(value net, uint64_t seed, value threads)
        : d_runner(to_network(net), to_whole("threads", threads)),
          d_size(d_runner.first_network().size()),
          d_seed(seed)
    {
        d_size.require_memory_for(d_runner.threads());
        const py::gil_scoped_release release;
        d_chains.follow_with(d_runner.first_network(), threads_in_use(), seed);
    }

    //! `out` takes coherence blocks, or if `over_the_air` the frames as the antennas get
    //! them.
    counts
    transmit(uint64_t first, const py::array& in, bool over_the_air, const py::array& out)
    {
        const network& net = d_runner.first_network();
        const size_t blocks = py::len(in), step = net.frame_blocks();
        const batch<const cfloat> data(
            in, blocks, { d_size.data_symbols(), d_size.users });
        const batch<cfloat> received(
            out,
            over_the_air ? blocks / step : blocks,
            { over_the_air ? net.frame_samples() : d_size.tau_c, d_size.antennas() });
        net.require_whole_frames(first, blocks);
        event_counter events;
        run(first, blocks, step, [&](transmit_chain& own, size_t b) {
            bool detected = true;
            events.add(event::bad,
                       over_the_air
                           ? own.send(first + b, data[b], received[b / step])
                           : own.deliver(first + b, data[b], received[b], detected));
            events.add(event::undetected, detected ? 0 : step);
        });
        return events.by_name();
    }

    void state(uint64_t first, bool noisy, const py::array& out)
    {
        const size_t blocks = py::len(out);
        const batch<cfloat> states(
            out, blocks, { d_size.state_rows(), d_size.antennas() });
        run(first, blocks, 1, [&](transmit_chain& own, size_t b) {
            noisy ? own.air().noisy_state(first + b, states[b])
                  : own.air().state(first + b, states[b]);
        });
    }

private:
    //! Free-running radios take their slots in order.
    size_t threads_in_use() const
    {
        return d_runner.first_network().has_beacon() ? 1 : d_runner.threads();
    }

    template <class Job>
    void run(uint64_t first, size_t blocks, size_t step, const Job& job)
    {
        d_runner.run(first, blocks, [&](const network& net, size_t begin, size_t end) {
            d_chains.follow_with(net, threads_in_use(), d_seed);
            d_runner.share(
                begin, end, step, threads_in_use(), [&](size_t worker, size_t b) {
                    job(d_chains[worker], b);
                });
        });
    }

    batch_runner d_runner;
    const dimensions d_size;
    const uint64_t d_seed;
    kernel_set<environment, transmit_chain> d_chains;
};

//! The first sample of the first burst, which may be cut short.
std::optional<int64_t> first_burst(value net_object, const py::array& stream)
{
    const auto net = to_network(net_object);
    const size_t count = py::len(stream);
    const batch<const cfloat> samples(stream, count, { net->size().antennas() });
    py::gil_scoped_release release;
    burst_finder finder(net);
    finder.feed(samples[0], count);
    finder.flush();
    return finder.ready() ? std::optional(finder.start() +
                                          (*net)[&network_spec::ofdm]->guard_samples)
                          : std::nullopt;
}

} // namespace

void bind_channel(py::module_& module)
{
    module.def("first_burst", &first_burst);
    py::class_<channel_kernel>(module, "ChannelKernel")
        .def(py::init<value, uint64_t, value>())
        .def("transmit", &channel_kernel::transmit)
        .def("state", &channel_kernel::state);
}

} // namespace gr::cellfree::bindings
