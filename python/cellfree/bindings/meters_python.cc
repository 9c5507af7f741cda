// SPDX-License-Identifier: GPL-3.0-or-later
// The meters and the demapper on arrays.

#include "batch.h"

#include "kernel/math/checks.h"
#include <gnuradio/cellfree/meters/error_counter.h>
#include <gnuradio/cellfree/meters/meter.h>

namespace gr::cellfree::bindings {
namespace {

using namespace kernel;

counts measure(sinr_meter& meter,
               const py::array& in,
               const py::array& data,
               value predictions,
               const py::array& out)
{
    const size_t blocks = py::len(in);
    const std::vector<size_t> shape{ meter.symbols(), meter.users() };
    const batch<const cfloat> symbols(in, blocks, shape), sent(data, blocks, shape);
    const auto predicted =
        batch<const float>::unless_none(predictions, blocks, { meter.users() });
    const batch<float> sinr(out, blocks, { meter.users() });
    py::gil_scoped_release release;
    size_t bad = 0, degraded = 0;
    for (size_t b = 0; b < blocks; ++b)
        timed([&] {
            if (meter.measure(symbols[b], sent[b], sinr[b]))
                degraded += meter.falls_short(sinr[b], predicted[b]);
            else
                ++bad;
        });
    return { { name(event::bad), bad },
             { name(event::degraded), degraded },
             { name(event::unmeasured), meter.can_measure() ? 0 : blocks } };
}

array<double> to_array(const std::vector<double>& values)
{
    return array<double>(values.size(), values.data());
}

void bind_figures(py::module_& module)
{
    py::class_<figures>(
        module, "Figures", "One kind of SINR and its SE, as means over blocks.")
        .def_readonly("kind", &figures::kind, "Such as 'measured' or 'predicted'.")
        .def_readonly("blocks", &figures::blocks)
        .def_readonly("sum_se", &figures::sum_se, "In bit/s/Hz.")
        .def_property_readonly(
            "user_se",
            [](const figures& self) { return to_array(self.user_se); },
            "[user], in bit/s/Hz.")
        .def_property_readonly(
            "sinr",
            [](const figures& self) { return to_array(self.sinr); },
            "[user], linear.")
        .def_property_readonly(
            "sinr_db",
            [](figures self) {
                for (double& sinr : self.sinr)
                    sinr = sinr_to_db(sinr);
                return to_array(self.sinr);
            },
            "[user]: the mean linear SINR in dB, at least -100.")
        .def("__repr__", [](const figures& self) {
            return text("<Figures: ", self.kind, " sum SE ", self.sum_se) +
                   text(" bit/s/Hz over ", self.blocks, " blocks>");
        });

    py::class_<tally>(module, "Tally")
        .def(py::init<const dimensions&, const std::string&>())
        .def("add",
             [](tally& self, const py::array& values) {
                 const size_t blocks = py::len(values);
                 const batch<const float> sinr(
                     values, blocks, { self.latest().sinr.size() });
                 bool all_valid = true;
                 for (size_t b = 0; b < blocks; ++b)
                     all_valid &= self.add(sinr[b]);
                 return all_valid;
             })
        .def("average", &tally::average);
}

counts count_errors(error_counter& counter,
                    value net_object,
                    const py::array& in,
                    const py::array& data,
                    value variances)
{
    const auto net = to_network(net_object);
    const size_t blocks = py::len(in);
    const std::vector<size_t> shape{ net->size().data_symbols(), net->size().users };
    const batch<const cfloat> symbols(in, blocks, shape), sent(data, blocks, shape);
    const auto variance = batch<const float>::unless_none(variances, blocks, shape);
    py::gil_scoped_release release;
    size_t bad = 0;
    for (size_t b = 0; b < blocks; ++b)
        bad += !counter.add(*net,
                            symbols[b],
                            sent[b],
                            variance[b],
                            net->part<kernel::pilot_plan>().get());
    return { { name(event::bad), bad } };
}

counts fill_llrs(value net_object,
                 size_t user,
                 const py::array& in,
                 const py::array& variances,
                 const py::array& out)
{
    const auto net = to_network(net_object);
    net->require_qam("LLRs");
    const size_t blocks = py::len(in), count = net->size().data_symbols(),
                 users = net->size().users;
    const batch<const cfloat> symbols(in, blocks, { count, users });
    const batch<const float> variance(variances, blocks, { count, users });
    const batch<float> llrs(
        out,
        blocks,
        { count, net->qam(checked_count("user", user, 0, users - 1)).bits() });
    py::gil_scoped_release release;
    demapper scratch(count);
    size_t bad = 0;
    for (size_t b = 0; b < blocks; ++b)
        bad += !user_llrs(*net, user, scratch, symbols[b], variance[b], llrs[b]);
    return { { name(event::bad), bad } };
}

} // namespace

py::dict to_python(const kernel::error_counter::named_figures& figures)
{
    py::dict result;
    for (const char* count : { "bits", "bit_errors", "symbols", "symbol_errors" })
        result[count] =
            figures.count(count) ? py::cast(uint64_t(figures.at(count))) : py::none();
    for (const char* rate : { "ber", "ser", "evm", "implied_ber", "llr_rate" })
        result[rate] = figures.count(rate) ? py::cast(figures.at(rate)) : py::none();
    return result;
}

void bind_meters(py::module_& module)
{
    bind_figures(module);
    py::class_<sinr_meter>(module, "SinrMeter")
        .def(py::init<const dimensions&>())
        .def("measure", &measure);
    module.def("fill_llrs", &fill_llrs);
    py::class_<error_counter>(module, "ErrorCounter")
        .def(py::init<const dimensions&>())
        .def("add", &count_errors)
        .def("of_all", [](const error_counter& self) { return to_python(self.of_all()); })
        .def("of_user", [](const error_counter& self, size_t user) {
            return to_python(self.of_user(user));
        });
}

} // namespace gr::cellfree::bindings
