// SPDX-License-Identifier: GPL-3.0-or-later
// Source, channel and receiver on arrays.

#include "batch.h"

#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/estimator.h>
#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/transmitter.h>
#include <gnuradio/cellfree/kernel/vector_target.h>
#include <gnuradio/cellfree/kernel/workers.h>

#include <deque>
#include <mutex>

namespace gr::cellfree::bindings {
namespace {

using namespace kernel;

void fill_data(value net_object, uint64_t seed, uint64_t first, const py::array& out)
{
    const auto net = to_network(net_object);
    const size_t blocks = py::len(out);
    const batch<cfloat> data(
        out, blocks, { net->size().data_symbols(), net->size().users });
    py::gil_scoped_release release;
    for (size_t b = 0; b < blocks; ++b)
        timed([&] { make_data(*net, seed, first + b, data[b]); });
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

//! Runs a batch without the GIL, on threads that each have a Kernel for its scratch
//! memory.
template <class Kernel>
class kernel_pool
{
public:
    template <class... Arguments>
    kernel_pool(const network::sptr& net, value threads, const Arguments&... arguments)
        : d_workers(to_whole("threads", threads))
    {
        net->size().require_memory_for(d_workers.size());
        while (d_kernels.size() < d_workers.size())
            d_kernels.emplace_back(net, arguments...);
    }

    template <class Job>
    void run(size_t blocks, const Job& job)
    {
        py::gil_scoped_release release;
        std::lock_guard one_caller(d_lock);
        d_workers.run(blocks, [&](size_t b, size_t worker) {
            timed([&] { job(d_kernels[worker], b); });
        });
    }
    const std::deque<Kernel>& kernels() const { return d_kernels; }

private:
    workers d_workers;
    std::deque<Kernel> d_kernels;
    std::mutex d_lock;
};

class channel_kernel
{
public:
    channel_kernel(value net, uint64_t seed, value threads)
        : d_net(to_network(net)), d_pool(d_net, threads, seed)
    {
    }

    counts transmit(uint64_t first, const py::array& in, const py::array& out)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(in);
        const batch<const cfloat> data(in, blocks, { size.data_symbols(), size.users });
        const batch<cfloat> frames(out, blocks, { size.tau_c, size.antennas() });
        event_counter events;
        d_pool.run(blocks, [&](worker& own, size_t b) {
            if (!insert_pilots(*d_net, data[b], own.sent.data()))
                events.add(event::bad);
            own.air.transmit(first + b, own.sent.data(), frames[b]);
        });
        return events.by_name();
    }

    void state(uint64_t first, bool noisy, const py::array& out)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(out);
        const batch<cfloat> states(out, blocks, { size.state_rows(), size.antennas() });
        d_pool.run(blocks, [&](worker& own, size_t b) {
            noisy ? own.air.noisy_state(first + b, states[b])
                  : own.air.state(first + b, states[b]);
        });
    }

private:
    struct worker {
        worker(const network::sptr& net, uint64_t seed)
            : air(*net, seed), sent(net->size().tau_c * net->size().users)
        {
        }
        channel air;
        std::vector<cfloat> sent;
    };

    network::sptr d_net;
    kernel_pool<worker> d_pool;
};

class receiver_kernel
{
public:
    receiver_kernel(value net,
                    const receiver_type& type,
                    const py::dict& options,
                    size_t refine,
                    value threads)
        : d_net(to_network(net)),
          d_refine(refine),
          d_settings(type.apply(
              type.defaults(d_net->size()), to_options(options), d_net->size())),
          d_pool(d_net, threads, type)
    {
        d_settings.require_support(*d_net, d_pool.kernels().size());
    }

    //! `state` is written if `estimate` is set, and otherwise read.
    counts process(bool estimate,
                   const py::array& frames,
                   const py::array& state,
                   const py::array& symbols,
                   const py::array& predicted,
                   const py::array& ideal,
                   const py::array& selected,
                   value variances)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(frames), antennas = size.antennas();
        const batch<const cfloat> received(frames, blocks, { size.tau_c, antennas });
        const batch<cfloat> states(state, blocks, { size.state_rows(), antennas });
        const batch<cfloat> out(symbols, blocks, { size.data_symbols(), size.users });
        const batch<float> sinr(predicted, blocks, { size.users });
        const batch<float> bound(ideal, blocks, { size.users });
        const batch<uint8_t> links(selected, blocks, { size.users, size.aps });
        std::optional<batch<float>> variance;
        if (!variances.is_none())
            variance.emplace(
                variances, blocks, std::vector{ size.data_symbols(), size.users });

        event_counter events;
        d_pool.run(blocks, [&](worker& own, size_t b) {
            const auto combine = [&] {
                return own.combination->combine(
                    { received[b] + size.tau_p * antennas,
                      states[b],
                      estimate ? own.mixing.data() : nullptr },
                    d_settings,
                    { out[b],
                      sinr[b],
                      bound[b],
                      links[b],
                      variance ? (*variance)[b] : nullptr });
            };
            if (!estimate)
                return events.add(combine());
            if (!own.estimation)
                own.estimation.emplace(d_net);
            const estimator_output estimates{ states[b], nullptr, own.mixing.data() };
            if (d_refine == 0 && d_settings.adapt == adapt_rule::off) {
                own.estimation->estimate_unchecked(received[b], estimates);
                const outcome status = combine();
                if (own.estimation->data_usable(received[b]))
                    return events.add(status);
            }
            // An unusable block leaves estimates of zero, which the combiner reports.
            if (own.estimation->estimate(received[b], d_refine, estimates) ==
                event::unrefined)
                events.add(event::unrefined);
            events.add(combine());
        });
        return events.by_name();
    }

    py::object adaptation() const
    {
        return to_python(d_pool.kernels()[0].combination->adaptation());
    }

private:
    struct worker {
        worker(const network::sptr& net, const receiver_type& type)
            : combination(type.make(net)), mixing(net->size().users)
        {
        }
        std::optional<estimator> estimation;
        std::unique_ptr<combiner> combination;
        std::vector<float> mixing;
    };

    network::sptr d_net;
    size_t d_refine;
    combiner_settings d_settings;
    kernel_pool<worker> d_pool;
};

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("time_blocks", &time_blocks);
    module.def("fill_data", &fill_data);
    module.def("error_variances", &fill_variances);
    py::class_<channel_kernel>(module, "ChannelKernel")
        .def(py::init<value, uint64_t, value>())
        .def("transmit", &channel_kernel::transmit)
        .def("state", &channel_kernel::state);
    py::class_<receiver_kernel>(module, "ReceiverKernel")
        .def(py::init<value, const receiver_type&, const py::dict&, size_t, value>())
        .def("process", &receiver_kernel::process)
        .def("adaptation", &receiver_kernel::adaptation);

    py::dict notices;
    for (const auto& event : event_texts)
        notices[event.name] = event.notice;
    module.attr("notices") = notices;
    module.attr("max_refine") = max_refine;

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
