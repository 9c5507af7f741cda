// SPDX-License-Identifier: GPL-3.0-or-later
// The table of receivers, and receivers whose weights come from Python.

#include "batch.h"

#include <gnuradio/cellfree/detection/distributed.h>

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

//! `fill(g, z, w)` gets windows on the kernel's memory, and must not keep them.
receiver_type python_receiver(const std::string& name, const py::function& fill)
{
    const auto shared = share(fill);
    return custom_receiver(
        name, [shared](view<const cdouble> g, view<const cfloat> z, view<cdouble> w) {
            py::gil_scoped_acquire gil;
            try {
                (*shared)(window(g), window(z), window(w));
            } catch (const py::error_already_set& error) {
                throw python_failure(error);
            }
        });
}

std::vector<double> analyse_distributed(value net_object,
                                        const receiver_type& type,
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
    const auto settings = type.apply(type.defaults(size), to_options(options), size);
    py::gil_scoped_release release;
    distributed_analysis analysis(net, type, settings);
    for (size_t b = 0; b < blocks; ++b)
        analysis.add(state[b], truth[b], local[b]);
    return analysis.sinr();
}

} // namespace

void bind_receivers(py::module_& module)
{
    py::class_<receiver_type>(module, "ReceiverType")
        .def(py::init(&python_receiver))
        .def_readonly("name", &receiver_type::name)
        .def_readonly("keys", &receiver_type::keys)
        .def("gives", &receiver_type::gives)
        .def("resolve",
             [](const receiver_type& self,
                const dimensions& size,
                const py::dict& options) {
                 return self.describe(
                     self.apply(self.defaults(size), to_options(options), size));
             });
    module.def("analyse_distributed", &analyse_distributed);
    module.def("receiver_types", &receiver_types, py::return_value_policy::reference);
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(thrown);
        } catch (const python_failure& failure) {
            failure.original.restore();
        }
    });
}

} // namespace gr::cellfree::bindings
