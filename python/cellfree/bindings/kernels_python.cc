// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels on batches of blocks. Callers pass C-ordered arrays, outputs included; each
// call checks their shapes and then works without the GIL.

#include "bindings.h"

#include "kernel/checks.h"
#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/estimator.h>
#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/meter.h>
#include <gnuradio/cellfree/kernel/transmitter.h>
#include <gnuradio/cellfree/kernel/vector_target.h>

#include <map>

namespace gr::cellfree::bindings {
namespace {

using namespace kernel;
using counts = std::map<std::string, size_t>;

const char* name(event what) { return event_texts[size_t(what)].name; }

//! An array [block, ...] of a checked type and shape, indexed by block.
template <class T>
class batch
{
public:
    batch(const py::array& values, size_t blocks, std::vector<size_t> shape)
    {
        for (size_t length : shape)
            d_step *= length;
        shape.insert(shape.begin(), blocks);
        if (!py::isinstance<array<std::remove_const_t<T>>>(values) ||
            shape != std::vector<size_t>(values.shape(), values.shape() + values.ndim()))
            throw std::invalid_argument("an array has the wrong type, order or shape");
        if constexpr (std::is_const_v<T>)
            d_data = static_cast<T*>(values.data());
        else
            d_data = static_cast<T*>(py::array(values).mutable_data());
    }
    T* operator[](size_t block) const { return d_data + block * d_step; }

private:
    T* d_data;
    size_t d_step = 1;
};

void fill_data(value net_object, uint64_t seed, uint64_t first, const py::array& out)
{
    const auto net = to_network(net_object);
    const size_t blocks = py::len(out);
    const batch<cfloat> data(
        out, blocks, { net->size().data_symbols(), net->size().users });
    py::gil_scoped_release release;
    for (size_t b = 0; b < blocks; ++b)
        make_data(*net, seed, first + b, data[b]);
}

class channel_kernel
{
public:
    channel_kernel(value net, uint64_t seed)
        : d_net(to_network(net)),
          d_channel(*d_net, seed),
          d_sent(d_net->size().tau_c * d_net->size().users)
    {
    }

    counts transmit(uint64_t first, const py::array& in, const py::array& out)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(in);
        const batch<const cfloat> data(in, blocks, { size.data_symbols(), size.users });
        const batch<cfloat> frames(out, blocks, { size.tau_c, size.antennas() });
        py::gil_scoped_release release;
        size_t bad = 0;
        for (size_t b = 0; b < blocks; ++b) {
            bad += !insert_pilots(*d_net, data[b], d_sent.data());
            d_channel.transmit(first + b, d_sent.data(), frames[b]);
        }
        return { { name(event::bad), bad } };
    }

    void state(uint64_t first, bool noisy, const py::array& out)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(out);
        const batch<cfloat> states(out, blocks, { size.state_rows(), size.antennas() });
        py::gil_scoped_release release;
        for (size_t b = 0; b < blocks; ++b)
            noisy ? d_channel.noisy_state(first + b, states[b])
                  : d_channel.state(first + b, states[b]);
    }

private:
    network::sptr d_net;
    channel d_channel;
    std::vector<cfloat> d_sent;
};

class receiver_kernel
{
public:
    receiver_kernel(value net, const receiver_type& type, const py::dict& options)
        : d_net(to_network(net)),
          d_settings(type.apply(
              type.defaults(d_net->size()), to_options(options), d_net->size())),
          d_combiner(type.make(*d_net))
    {
    }

    //! `state` is written if `estimate` is set, and otherwise read.
    counts process(bool estimate,
                   const py::array& frames,
                   const py::array& state,
                   const py::array& symbols,
                   const py::array& predicted,
                   const py::array& ideal,
                   const py::array& selected)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(frames), antennas = size.antennas();
        const batch<const cfloat> received(frames, blocks, { size.tau_c, antennas });
        const batch<cfloat> states(state, blocks, { size.state_rows(), antennas });
        const batch<cfloat> out(symbols, blocks, { size.data_symbols(), size.users });
        const batch<float> sinr(predicted, blocks, { size.users });
        const batch<float> bound(ideal, blocks, { size.users });
        const batch<uint8_t> links(selected, blocks, { size.users, size.aps });
        if (estimate && !d_estimator)
            d_estimator.emplace(*d_net);

        py::gil_scoped_release release;
        counts events;
        for (size_t b = 0; b < blocks; ++b) {
            // An unusable block leaves estimates of zero, which the combiner reports.
            if (estimate)
                d_estimator->estimate(received[b], states[b], nullptr);
            const auto status =
                d_combiner->combine(received[b] + size.tau_p * antennas,
                                    states[b],
                                    d_settings,
                                    { out[b], sinr[b], bound[b], links[b] });
            if (status)
                ++events[name(*status)];
        }
        return events;
    }

    py::object adaptation() const { return to_python(d_combiner->adaptation()); }

private:
    network::sptr d_net;
    combiner_settings d_settings;
    std::unique_ptr<combiner> d_combiner;
    std::optional<estimator> d_estimator;
};

counts
measure(value net, const py::array& in, const py::array& data, const py::array& out)
{
    const dimensions size = to_network(net)->size();
    const size_t blocks = py::len(in);
    const batch<const cfloat> symbols(in, blocks, { size.data_symbols(), size.users });
    const batch<const cfloat> sent(data, blocks, { size.data_symbols(), size.users });
    const batch<float> sinr(out, blocks, { size.users });
    py::gil_scoped_release release;
    sinr_meter meter(size);
    size_t bad = 0;
    for (size_t b = 0; b < blocks; ++b)
        bad += !meter.measure(symbols[b], sent[b], sinr[b]);
    return { { name(event::bad), bad },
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
        .def_readonly("kind", &figures::kind, "'measured', 'predicted' or 'ideal'.")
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

} // namespace

void bind_kernels(py::module_& module)
{
    bind_figures(module);
    module.def("fill_data", &fill_data);
    module.def("measure", &measure);
    py::class_<channel_kernel>(module, "ChannelKernel")
        .def(py::init<value, uint64_t>())
        .def("transmit", &channel_kernel::transmit)
        .def("state", &channel_kernel::state);
    py::class_<receiver_kernel>(module, "ReceiverKernel")
        .def(py::init<value, const receiver_type&, const py::dict&>())
        .def("process", &receiver_kernel::process)
        .def("adaptation", &receiver_kernel::adaptation);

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
