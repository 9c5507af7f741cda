// SPDX-License-Identifier: GPL-3.0-or-later
// Source and receiver on arrays.

#include "kernel_pool.h"

#include <gnuradio/cellfree/model/events.h>
#include <gnuradio/cellfree/estimation/learning_estimator.h>
#include <gnuradio/cellfree/estimation/phase_tracker.h>
#include <gnuradio/cellfree/waveform/transmitter.h>
#include <gnuradio/cellfree/math/vector_target.h>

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

class receiver_kernel
{
public:
    receiver_kernel(value net,
                    const receiver_type& type,
                    const py::dict& options,
                    const std::string& estimator,
                    size_t refine,
                    value threads)
        : d_net(to_network(net)),
          d_estimator(find_estimator(estimator, *d_net)),
          d_refine(refine),
          d_settings(type.apply(
              type.defaults(d_net->size()), to_options(options), d_net->size())),
          d_cost(d_net->size(), type),
          d_pool(
              d_net, estimator_threads(d_estimator, to_whole("threads", threads)), type)
    {
        d_settings.require_support(*d_net, d_pool.threads_in_use());
    }

    //! `state` is written if `estimate` is set, in the units of the frames, and otherwise
    //! read.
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
            const cfloat* samples = received[b];
            const auto combine = [&] {
                return own.combination->combine(
                    { samples + size.tau_p * antennas,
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
            const estimator_output estimates{ states[b], nullptr, own.mixing.data() };
            if (d_estimator != estimator_kind::known) {
                learning_estimator& learner = learner_for(own);
                const outcome status = learner.estimate(samples, d_refine, estimates);
                events.add(status == event::bad ? outcome() : status);
                samples = learner.samples();
                count(combine());
                return learner.to_input_units(states[b]);
            }
            if (!own.estimation)
                own.estimation.emplace(own.now);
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
        std::unique_ptr<kernel::combiner> combination;
        std::vector<float> mixing;
    };

    // It outlives the workers, which are made again for each new network.
    learning_estimator& learner_for(const worker& own)
    {
        if (!d_learner)
            d_learner.emplace(own.now, d_estimator == estimator_kind::learned);
        d_learner->follow(own.now);
        return *d_learner;
    }

    network::sptr d_net;
    estimator_kind d_estimator;
    std::optional<learning_estimator> d_learner;
    size_t d_refine;
    combiner_settings d_settings;
    cost_meter d_cost;
    kernel_pool<worker> d_pool;
};

class tracker_kernel
{
public:
    tracker_kernel(value net, value threads)
        : d_net(to_network(net)), d_pool(d_net, to_whole("threads", threads))
    {
    }

    void track(uint64_t first, const py::array& in_place, const py::array& predicted)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(in_place);
        const batch<cfloat> symbols(
            in_place, blocks, { size.data_symbols(), size.users });
        const batch<const float> sinr(predicted, blocks, { size.users });
        d_pool.run_frames(first, blocks, [&](kernel::phase_tracker& own, size_t b) {
            own.track(symbols[b], sinr[b], symbols[b]);
        });
    }

private:
    network::sptr d_net;
    kernel_pool<kernel::phase_tracker> d_pool;
};

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("time_blocks", &time_blocks);
    module.def("fill_data", &fill_data);
    module.def("error_variances", &fill_variances);
    py::class_<tracker_kernel>(module, "TrackerKernel")
        .def(py::init<value, value>())
        .def("track", &tracker_kernel::track);

    py::class_<receiver_kernel>(module, "ReceiverKernel")
        .def(py::init<value,
                      const receiver_type&,
                      const py::dict&,
                      const std::string&,
                      size_t,
                      value>())
        .def("process", &receiver_kernel::process)
        .def("cost", &receiver_kernel::average_cost)
        .def("adaptation", &receiver_kernel::adaptation);

    py::dict notices;
    for (const auto& event : event_texts)
        notices[event.name] = event.notice;
    module.attr("notices") = notices;
    module.attr("max_refine") = max_refine;
    module.attr("estimator_names") = estimator_names();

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
