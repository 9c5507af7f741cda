// SPDX-License-Identifier: GPL-3.0-or-later
// Source, channel and receiver on arrays.

#include "batch.h"

#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/estimator.h>
#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/transmitter.h>
#include <gnuradio/cellfree/kernel/vector_target.h>
#include <gnuradio/cellfree/kernel/workers.h>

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

/*!
 * Runs batches without the GIL, on threads that each have a Kernel for its scratch
 * memory. The kernels are made again whenever the gains follow moving users.
 */
template <class Kernel>
class kernel_pool
{
public:
    template <class Argument>
    kernel_pool(const network::sptr& net, value threads, const Argument& argument)
        : d_workers(to_whole("threads", threads)),
          d_first(net),
          d_future(net->spec().future),
          d_make([argument](const network::sptr& now) {
              return std::make_unique<Kernel>(now, argument);
          })
    {
        net->size().require_memory_for(threads_in_use());
        d_kernels.resize(threads_in_use());
        make_kernels(net);
    }

    size_t threads_in_use() const { return d_workers.size(); }

    //! Calls job(kernel, b) for b below `blocks`, which stands for block `first + b`.
    template <class Job>
    void run(uint64_t first, size_t blocks, const Job& job)
    {
        py::gil_scoped_release release;
        std::lock_guard one_caller(d_lock);
        for (size_t done = 0, count = blocks; done < blocks; done += count) {
            if (const uint64_t period = d_future.update_blocks) {
                count = std::min(blocks - done, period - (first + done) % period);
                if (const uint64_t epoch = d_future.epoch_of(first + done);
                    epoch != d_epoch) {
                    const network::sptr next = d_future.network_in(epoch);
                    d_first->require_replaceable_by(*next);
                    make_kernels(next);
                    d_epoch = epoch;
                }
            }
            d_workers.run(count, [&](size_t b, size_t worker) {
                timed([&] { job(*d_kernels[worker], done + b); });
            });
        }
    }

    template <class Look>
    auto look_at_first(const Look& look)
    {
        py::gil_scoped_release release;
        std::lock_guard one_caller(d_lock);
        return look(*d_kernels.front());
    }

private:
    void make_kernels(const network::sptr& net)
    {
        for (auto& kernel : d_kernels)
            kernel = d_make(net);
    }

    workers d_workers;
    const network::sptr d_first;
    const timeline d_future;
    const std::function<std::unique_ptr<Kernel>(const network::sptr&)> d_make;
    std::vector<std::unique_ptr<Kernel>> d_kernels;
    uint64_t d_epoch = 0;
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
        d_pool.run(first, blocks, [&](worker& own, size_t b) {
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
        d_pool.run(first, blocks, [&](worker& own, size_t b) {
            noisy ? own.air.noisy_state(first + b, states[b])
                  : own.air.state(first + b, states[b]);
        });
    }

private:
    struct worker {
        worker(const network::sptr& net, uint64_t seed)
            : air(net, seed), sent(net->size().tau_c * net->size().users)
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
          d_cost(d_net->size(), type),
          d_pool(d_net, threads, type)
    {
        d_settings.require_support(*d_net, d_pool.threads_in_use());
    }

    //! `state` is written if `estimate` is set, and otherwise read.
    counts process(uint64_t first,
                   bool estimate,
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
        d_pool.run(first, blocks, [&](worker& own, size_t b) {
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
            const auto count = [&](outcome status) {
                events.add(status);
                d_cost.add(*own.combination, d_settings, links[b]);
            };
            if (!estimate)
                return count(combine());
            if (!own.estimation)
                own.estimation.emplace(own.now);
            const estimator_output estimates{ states[b], nullptr, own.mixing.data() };
            if (d_refine == 0 && d_settings.adapt == adapt_rule::off) {
                own.estimation->estimate_unchecked(received[b], estimates);
                const outcome status = combine();
                if (own.estimation->data_usable(received[b]))
                    return count(status);
            }
            // An unusable block leaves estimates of zero, which the combiner reports.
            if (own.estimation->estimate(received[b], d_refine, estimates) ==
                event::unrefined)
                events.add(event::unrefined);
            count(combine());
        });
        return events.by_name();
    }

    py::object average_cost() const { return to_python(d_cost.average()); }

    py::object adaptation()
    {
        const auto report = d_pool.look_at_first([](const worker& own) {
            const adaptation_report* latest = own.combination->adaptation();
            return latest ? std::optional(*latest) : std::nullopt;
        });
        return to_python(report ? &*report : nullptr);
    }

private:
    struct worker {
        worker(const network::sptr& net, const receiver_type& type)
            : now(net), combination(type.make(net)), mixing(net->size().users)
        {
        }
        network::sptr now;
        std::optional<estimator> estimation;
        std::unique_ptr<combiner> combination;
        std::vector<float> mixing;
    };

    network::sptr d_net;
    size_t d_refine;
    combiner_settings d_settings;
    cost_meter d_cost;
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
        .def("cost", &receiver_kernel::average_cost)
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
