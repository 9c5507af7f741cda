// SPDX-License-Identifier: GPL-3.0-or-later
// The table of receivers, and receivers with steps that come from Python.

#include "batch.h"

#include "kernel/detection/distributed/lsfd_bound.h"
#include "kernel/link/receive_chain.h"

#include <cmath>

namespace gr::cellfree::bindings {
namespace {

using namespace kernel;

//! A Python exception with a one-line what() that needs no GIL, for a block's log.
struct python_failure : std::runtime_error {
    explicit python_failure(const py::error_already_set& error)
        : std::runtime_error(py::str(error.value())), original(error)
    {
    }
    mutable py::error_already_set original;
};

template <class T>
py::array window(view<T> values)
{
    // Any base object stops NumPy from copying.
    return py::array_t<std::remove_const_t<T>>({ values.rows, values.cols },
                                               { values.stride * sizeof(T), sizeof(T) },
                                               values.data,
                                               py::none());
}

//! [block, row, column], as a copy.
py::array gathered(const plugins::inputs& blocks, size_t rows, size_t columns)
{
    array<cfloat> all({ blocks.size(), rows, columns });
    for (size_t b = 0; b < blocks.size(); ++b)
        std::copy_n(blocks[b], rows * columns, all.mutable_data(b));
    return std::move(all);
}

//! Calls Python from any thread. `call` makes the arguments, which takes the GIL too.
template <class Call>
void call_back(const Call& call)
{
    py::gil_scoped_acquire gil;
    try {
        call();
    } catch (const py::error_already_set& error) {
        throw python_failure(error);
    }
}

// Each of the functions below gets windows on the kernel's memory to fill, and must not
// keep them.

receiver_entry python_receiver(const std::string& name, const py::function& fill)
{
    const auto shared = share(fill);
    receiver_entry entry = receiver_from(
        name, [shared](view<const cdouble> g, view<const cfloat> z, view<cdouble> w) {
            call_back([&] { (*shared)(window(g), window(z), window(w)); });
        });
    entry.knows_cost = false;
    return entry;
}

receiver_entry python_detector(const std::string& name, const py::function& fill)
{
    receiver_entry entry{ name, name, "", nullptr };
    entry.knows_cost = false;
    entry.own.detect = [shared = share(fill)](const network& net,
                                              const plugins::inputs& samples,
                                              const plugins::inputs& states,
                                              cfloat* symbols,
                                              float* variance) {
        const dimensions& size = net.size();
        const size_t rows = samples.size() * size.data_symbols();
        call_back([&] {
            (*shared)(network(net),
                      gathered(samples, size.data_symbols(), size.antennas()),
                      gathered(states, size.state_rows(), size.antennas()),
                      window(dense(symbols, rows, size.users)),
                      window(dense(variance, rows, size.users)));
        });
    };
    return entry;
}

receiver_entry with_estimator(receiver_entry entry, const py::function& fill)
{
    entry.own.estimate = [shared = share(fill)](const network& net,
                                                const plugins::inputs& frames,
                                                cfloat* states) {
        const dimensions& size = net.size();
        call_back([&] {
            (*shared)(network(net),
                      gathered(frames, size.tau_c, size.antennas()),
                      window(dense(
                          states, frames.size() * size.state_rows(), size.antennas())));
        });
    };
    return entry;
}

receiver_entry with_selection(receiver_entry entry, const py::function& fill)
{
    entry.own.select = [shared = share(fill)](
                           const network& net, const cfloat* state, uint8_t* selected) {
        const dimensions& size = net.size();
        call_back([&] {
            (*shared)(network(net),
                      gathered({ state }, size.state_rows(), size.antennas()),
                      window(dense(selected, size.users, size.aps)));
        });
    };
    return entry;
}

settings
settings_of(const receiver_entry& receiver, const py::dict& given, const dimensions& size)
{
    return receiver.options.apply(
        receiver.options.defaults(size), to_options(given), size, receiver.name);
}

std::vector<double> analyse_distributed(value net_object,
                                        const receiver_entry& receiver,
                                        const py::dict& options,
                                        const py::array& estimates,
                                        const py::array& channels,
                                        const py::array& combiners)
{
    const auto net = to_network(net_object);
    const dimensions& size = net->size();
    const size_t blocks = py::len(estimates);
    const std::vector<size_t> shape{ size.state_rows(), size.antennas() };
    const batch<const cfloat> state(estimates, blocks, shape),
        truth(channels, blocks, shape);
    const batch<cdouble> local(combiners, blocks, { size.users, size.antennas() });
    const settings chosen = settings_of(receiver, options, size);
    py::gil_scoped_release release;
    lsfd_bound analysis(net, receiver, chosen);
    for (size_t b = 0; b < blocks; ++b)
        analysis.add({ size, state[b] }, { size, truth[b] }, local[b]);
    return analysis.sinr();
}

struct stage_option : option {
    std::string stage;
};

//! Each once, in the order of the stages and then of the table.
std::vector<stage_option> all_options()
{
    std::vector<stage_option> all;
    for (size_t place = 0; place < stage_types(receiver_table()[0]).size(); ++place)
        for (const receiver_entry& receiver : receiver_table()) {
            const stage_type type = stage_types(receiver)[place];
            for (const option* one : type.options.options)
                if (std::none_of(all.begin(), all.end(), [&](const option& listed) {
                        return listed.name == one->name;
                    }))
                    all.push_back({ *one, type.name });
        }
    return all;
}

void bind_options(py::module_& module)
{
    using self = const stage_option&;
    static const char* const types[] = { "whole", "real", "choice", "flag" };
    static const char* const needs[] = {
        "",
        "a network with gains",
        "a constellation",
        "a constellation or tones",
        "the estimator, which estimate_error_db replaces",
        "one thread",
        "a coded link"
    };
    const auto limit = [](self one, double value) {
        const bool is_number =
            one.type == option::kind::whole || one.type == option::kind::real;
        return is_number && std::isfinite(value) ? one.write(value) : std::nullopt;
    };
    py::class_<stage_option>(module, "ReceiverOption", "One key of a receiver's spec.")
        .def_readonly("name", &stage_option::name)
        .def_readonly("help", &stage_option::help)
        .def_readonly("unit", &stage_option::unit)
        .def_readonly("stage",
                      &stage_option::stage,
                      "'estimator', 'combiner', 'tracker' or 'decoder'.")
        .def_readonly("choices", &stage_option::words, "The words that it takes.")
        .def_property_readonly("type", [](self one) { return types[size_t(one.type)]; })
        .def_property_readonly(
            "needs",
            [](self one) { return needs[size_t(one.needs)]; },
            "What it needs once it leaves its default, in words; may be empty.")
        .def_property_readonly("default",
                               [](self one) { return one.write(one.default_number); })
        .def_property_readonly("low", [=](self one) { return limit(one, one.low); })
        .def_property_readonly(
            "high",
            [=](self one) {
                return limit(one, one.limited_by_aps ? INFINITY : one.high);
            },
            "None if there is no limit, or if it is the number of APs.")
        .def_property_readonly("allowed", [](self one) { return one.allowed(nullptr); })
        .def(
            "check",
            [](self one, value given, const dimensions& size) {
                for (const auto& item :
                     to_options(py::dict(py::arg(one.name.c_str()) = given)))
                    one.read(item.second, &size);
            },
            "Raise ValueError unless this value is allowed on a link of this size.");
    module.def("receiver_options", &all_options);
}

} // namespace

void bind_receivers(py::module_& module)
{
    bind_options(module);
    using self = const receiver_entry&;
    py::class_<receiver_entry>(module, "ReceiverType")
        .def(py::init(&python_receiver))
        .def_static("of_detector", &python_detector)
        .def("with_estimator", &with_estimator)
        .def("with_selection", &with_selection)
        .def_property_readonly(
            "is_local",
            [](self receiver) { return receiver.local.has_value(); },
            "Whether the APs combine before they send.")
        .def_readonly("name", &receiver_entry::name)
        .def_readonly("label", &receiver_entry::label)
        .def_readonly("help", &receiver_entry::help)
        .def_property_readonly("keys",
                               [](self receiver) {
                                   std::vector<std::string> keys;
                                   for (const option* one : receiver.options.options)
                                       keys.push_back(one->name);
                                   return keys;
                               })
        .def_property_readonly("is_linear",
                               [](self receiver) {
                                   return !receiver.own.detect &&
                                          (receiver.figures == receiver_class::linear ||
                                           receiver.figures ==
                                               receiver_class::cancelling);
                               })
        .def(
            "gives",
            [](self receiver, const std::string& kind, const network& net, bool decodes) {
                return has_figure(
                    receiver.figures, kind, net.has_qam() || (decodes && net.coding()));
            })
        .def("resolve",
             [](self receiver, const dimensions& size, const py::dict& given) {
                 return receiver.options.describe(settings_of(receiver, given, size));
             })
        .def(
            "plan_stages",
            [](self receiver,
               const py::dict& given,
               const dimensions& size,
               bool has_gains,
               bool has_qam,
               bool has_tones,
               bool state_is_given,
               bool is_coded) {
                return plan_stages(
                    receiver,
                    to_options(given),
                    { size, has_gains, has_qam, has_tones, state_is_given, 1, is_coded });
            },
            py::arg("options"),
            py::arg("size"),
            py::arg("has_gains"),
            py::arg("has_qam"),
            py::arg("has_tones"),
            py::arg("state_is_given"),
            py::arg("is_coded"));
    module.def("analyse_distributed", &analyse_distributed);
    module.def("receiver_types", &receiver_table, py::return_value_policy::reference);
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(thrown);
        } catch (const python_failure& failure) {
            failure.original.restore();
        }
    });
}

} // namespace gr::cellfree::bindings
