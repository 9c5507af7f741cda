// SPDX-License-Identifier: GPL-3.0-or-later
// The downlink, on arrays and as blocks.

#include "batch_runner.h"
#include "kernel/channel/calibration.h"
#include "kernel/channel/downlink_air.h"
#include "kernel/link/downlink/precoder_chain.h"
#include "kernel/link/downlink/user_equaliser.h"
#include "kernel/meters/downlink_tally.h"
#include "without_gil.h"
#include <gnuradio/cellfree/downlink.h>

namespace gr::cellfree::bindings {
namespace {

using namespace kernel;
using namespace py::literals;

template <class T>
std::vector<T> flat_attribute(value owner, const char* key)
{
    const auto values = owner.attr(key).cast<array<T>>();
    return { values.data(), values.data() + values.size() };
}

//! From function(network, settings), which returns an object with a plan's fields.
power_planner to_planner(value function)
{
    return [held = share(function)](const network& net, const option_map& chosen) {
        return with_python([&] {
            const py::object plan = (*held)(net, chosen);
            return power_plan{ flat_attribute<float>(plan, "scales"),
                               flat_attribute<double>(plan, "limit_mw"),
                               plan.attr("holds_in_each_block").cast<bool>(),
                               flat_attribute<cfloat>(plan, "mean_gain"),
                               flat_attribute<float>(plan, "sinr") };
        });
    };
}

template <class T>
batch<T> optional_batch(const py::kwargs& arrays,
                        const char* key,
                        size_t blocks,
                        std::vector<size_t> shape)
{
    return batch<T>::unless_none(arrays.attr("get")(key), blocks, shape);
}

class precoder_on_arrays
{
public:
    precoder_on_arrays(value net,
                       const receiver_entry& receiver,
                       const py::dict& options,
                       value planner,
                       value threads)
        : d_runner(to_network(net), 1),
          d_chain(construct_without_gil<precoder_chain>(d_runner.first_network(),
                                                        receiver,
                                                        to_options(options),
                                                        to_planner(planner),
                                                        to_whole("threads", threads)))
    {
    }

    //! `arrays` has those of precoder_buffers by name, and what the users are told.
    counts process(uint64_t first, const py::kwargs& arrays)
    {
        const dimensions& size = d_runner.first_network().size();
        const size_t n = py::len(arrays["frames"]), antennas = size.antennas(),
                     users = size.users;
        const batch<const cfloat> frames(arrays["frames"], n, { size.tau_c, antennas });
        const auto state = optional_batch<const cfloat>(
            arrays, "state", n, { size.state_rows(), antennas });
        const auto data =
            optional_batch<const cfloat>(arrays, "data", n, { size.tau_d, users });
        const auto samples = optional_batch<cfloat>(
            arrays, "samples", n, { size.downlink_symbols(), antennas });
        const auto weights =
            optional_batch<cfloat>(arrays, "weights", n, { users, antennas });
        const auto power = optional_batch<float>(arrays, "ap_power_mw", n, { size.aps });
        const auto selected =
            optional_batch<uint8_t>(arrays, "selected", n, { users, size.aps });
        const auto mean_gain = optional_batch<cfloat>(arrays, "mean_gain", n, { users });
        const auto sinr = optional_batch<float>(arrays, "sinr", n, { users });
        std::vector<precoder_buffers> blocks;
        for (size_t b = 0; b < n; ++b)
            blocks.push_back({ frames[b],
                               state[b],
                               data[b],
                               samples[b],
                               weights[b],
                               power[b],
                               selected[b] });

        event_counter events;
        d_runner.run(first, n, [&](const network& net, size_t begin, size_t end) {
            d_chain.follow(net, !state[0]);
            d_chain.process(dense(&blocks[begin], end - begin, 1),
                            [&](event what) { events.add(what); });
            for (size_t b = begin; mean_gain[0] && sinr[0] && b < end; ++b) {
                std::copy_n(d_chain.plan().mean_gain.data(), users, mean_gain[b]);
                std::copy_n(d_chain.plan().sinr.data(), users, sinr[b]);
            }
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
    precoder_chain d_chain;
};

class downlink_on_arrays
{
public:
    downlink_on_arrays(value net, uint64_t seed, value threads)
        : d_runner(to_network(net), to_whole("threads", threads)),
          d_size(d_runner.first_network().size()),
          d_seed(seed)
    {
        d_size.require_memory_for(d_runner.threads());
    }

    counts transmit(uint64_t first, const py::array& in, const py::array& out)
    {
        const size_t blocks = py::len(in), times = d_size.downlink_symbols();
        const batch<const cfloat> sent(in, blocks, { times, d_size.antennas() });
        const batch<cfloat> received(out, blocks, { times, d_size.users });
        event_counter events;
        run(first, blocks, [&](downlink_air& air, size_t b) {
            events.add(event::bad, !air.transmit(first + b, sent[b], received[b]));
        });
        return events.by_name();
    }

    void gains(uint64_t first, const py::array& in, const py::array& out)
    {
        const size_t blocks = py::len(in), users = d_size.users;
        const batch<const cfloat> weights(in, blocks, { users, d_size.antennas() });
        const batch<cfloat> found(out, blocks, { users, users });
        run(first, blocks, [&](downlink_air& air, size_t b) {
            air.gains(first + b, weights[b], found[b]);
        });
    }

    void sound(uint64_t block, const py::array& out)
    {
        const batch<cfloat> heard(out, d_size.antennas(), { d_size.antennas() });
        run(block, 1, [&](downlink_air& air, size_t) { air.sound(block, heard[0]); });
    }

    void mismatch(uint64_t first, const py::array& out)
    {
        const batch<cfloat> left(out, py::len(out), { d_size.antennas() });
        run(first, py::len(out), [&](downlink_air& air, size_t b) {
            air.mismatch(first + b, left[b]);
        });
    }

private:
    void run(uint64_t first,
             size_t blocks,
             const std::function<void(downlink_air&, size_t)>& job)
    {
        const size_t threads = d_runner.threads();
        d_runner.run(first, blocks, [&](const network& net, size_t begin, size_t end) {
            d_airs.follow_with(net, threads, d_seed);
            d_runner.share(begin, end, 1, threads, [&](size_t worker, size_t b) {
                job(d_airs[worker], b);
            });
        });
    }

    batch_runner d_runner;
    const dimensions d_size;
    const uint64_t d_seed;
    kernel_set<environment, downlink_air> d_airs;
};

counts equalise_arrays(const dimensions& size, const py::kwargs& arrays)
{
    const size_t n = py::len(arrays["received"]), users = size.users;
    const batch<const cfloat> received(
        arrays["received"], n, { size.downlink_symbols(), users });
    const auto mean_gain =
        optional_batch<const cfloat>(arrays, "mean_gain", n, { users });
    const auto mean_sinr = optional_batch<const float>(arrays, "mean_sinr", n, { users });
    const batch<cfloat> symbols(arrays["symbols"], n, { size.tau_d, users });
    const batch<float> sinr(arrays["sinr"], n, { users });
    const py::gil_scoped_release release;
    user_equaliser users_own(size);
    event_counter events;
    for (size_t b = 0; b < n; ++b)
        events.add(event::bad,
                   !users_own.equalise(
                       received[b], mean_gain[b], mean_sinr[b], symbols[b], sinr[b]));
    return events.by_name();
}

//! `arrays` has any of those of downlink_block by name.
counts add_to_tally(downlink_tally& tally, size_t n, const py::kwargs& arrays)
{
    const dimensions& size = tally.size();
    const size_t users = size.users;
    const auto symbols = optional_batch<const cfloat>(
                   arrays, "symbols", n, { size.tau_d, users }),
               sent =
                   optional_batch<const cfloat>(arrays, "data", n, { size.tau_d, users }),
               gains = optional_batch<const cfloat>(arrays, "gains", n, { users, users });
    const auto predicted = optional_batch<const float>(arrays, "predicted", n, { users }),
               power =
                   optional_batch<const float>(arrays, "ap_power_mw", n, { size.aps });
    event_counter events;
    for (size_t b = 0; b < n; ++b)
        events.add(tally.add({ symbols[b], sent[b], predicted[b], gains[b], power[b] }));
    return events.by_name();
}

//! The mean gains [user], and the leakage [hearer, user].
py::tuple moments_of(const downlink_tally& tally)
{
    const size_t users = tally.size().users;
    array<cdouble> mean(users);
    array<double> leakage({ users, users });
    for (size_t k = 0; k < users; ++k) {
        mean.mutable_at(k) = tally.moments().mean(k);
        for (size_t i = 0; i < users; ++i)
            leakage.mutable_at(k, i) = tally.moments().leakage(k, i);
    }
    return py::make_tuple(mean, leakage);
}

void bind_downlink_arrays(py::module_& module)
{
    module.attr("downlink_kinds") = downlink_kinds;
    module.attr("max_mismatch_db") = max_mismatch_db;
    module.def("equalise", &equalise_arrays);
    module.def("estimate_mismatch", [](const py::array& heard) {
        const size_t count = py::len(heard);
        const batch<const cfloat> soundings(heard, count, { count });
        const py::gil_scoped_release release;
        return estimate_mismatch(dense(soundings[0], count, count));
    });
    py::class_<precoder_on_arrays>(module, "PrecoderChain")
        .def(py::init<value, const receiver_entry&, const py::dict&, value, value>())
        .def("process", &precoder_on_arrays::process)
        .def("cost", &precoder_on_arrays::average_cost)
        .def("adaptation", &precoder_on_arrays::adaptation);
    py::class_<downlink_on_arrays>(module, "DownlinkKernel")
        .def(py::init<value, uint64_t, value>())
        .def("transmit", &downlink_on_arrays::transmit)
        .def("gains", &downlink_on_arrays::gains)
        .def("sound", &downlink_on_arrays::sound)
        .def("mismatch", &downlink_on_arrays::mismatch);
    py::class_<downlink_tally>(module, "DownlinkTally")
        .def(py::init<const dimensions&>())
        .def("add", &add_to_tally)
        .def("next_network", &downlink_tally::next_network)
        .def("average", &downlink_tally::average)
        .def("mean_power_mw", &downlink_tally::mean_power_mw)
        .def("peak_power_mw", &downlink_tally::peak_power_mw)
        .def("moments", &moments_of);
}

void bind_downlink_blocks(py::module_& module)
{
    block_class<precoder>(module, "PrecoderBase")
        .def(py::init([](value net,
                         const receiver_entry& type,
                         const py::dict& options,
                         value planner,
                         value threads) {
            return make_without_gil<precoder>(to_network(net),
                                              type,
                                              to_options(options),
                                              to_planner(planner),
                                              to_whole("threads", threads));
        }))
        .def(
            "configure",
            [](precoder& self, const py::kwargs& change) {
                self.configure(to_options(change));
            },
            "Change several of the receiver's settings together, and plan the powers "
            "anew.")
        .def("settings", &precoder::settings, "The settings in force, defaults included.")
        .def(
            "cost",
            [](const precoder& self) { return to_python(self.cost()); },
            "As a combiner's.")
        .def(
            "adaptation",
            [](const precoder& self) { return to_python(self.search()); },
            "As a combiner's.");

    block_class<downlink_emulator>(
        module,
        "downlink_emulator",
        "The fading of a `channel_emulator` with the same seed, from the APs to the "
        "users.\n\n"
        "In 0: the APs' samples. Out 0: the users' samples, K wide, in unit noise.\n"
        "With a precoder's weights on input 1, output 1 has the true gains.")
        .def(py::init([](value net, value seed, value threads) {
                 return make_without_gil<downlink_emulator>(to_network(net),
                                                            to_natural("seed", seed),
                                                            to_whole("threads", threads));
             }),
             "network"_a,
             "seed"_a = 0,
             "threads"_a = 1);

    block_class<equaliser>(
        module,
        "equaliser",
        "Each user's own receiver, which knows its mean gain or reads the downlink "
        "pilots.\n\n"
        "In: the users' samples. Out 0: symbols. Optional outputs: 1 the SINR that each\n"
        "user expects, 2 error variances.")
        .def(py::init([](value net) { return equaliser::make(to_network(net)); }),
             "network"_a);

    block_class<downlink_meter, link_meter>(
        module,
        "downlink_meter",
        "A `link_meter` with the kinds achieved, measured, hardening and genie.\n\n"
        "In: symbols; the sent data; then optionally the equaliser's predicted SINR, "
        "the\n"
        "emulator's true gains, and the precoder's powers and selection.")
        .def(py::init([](value net, value report_blocks) {
                 return downlink_meter::make(to_network(net),
                                             to_whole("report_blocks", report_blocks));
             }),
             "network"_a,
             "report_blocks"_a = 100)
        .def(
            "mean_power_mw", &downlink_meter::mean_power_mw, "Each AP's; empty at first.")
        .def(
            "peak_power_mw", &downlink_meter::peak_power_mw, "Its highest in any block.");
}

} // namespace

void bind_downlink(py::module_& module)
{
    bind_downlink_arrays(module);
    bind_downlink_blocks(module);
}

} // namespace gr::cellfree::bindings
