// SPDX-License-Identifier: GPL-3.0-or-later
// Source, channel and receiver on arrays.

#include "batch.h"

#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/estimator.h>
#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/transmitter.h>
#include <gnuradio/cellfree/kernel/vector_target.h>

#include <map>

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
        make_data(*net, seed, first + b, data[b]);
}

void fill_variances(const py::array& predicted, const py::array& out)
{
    const size_t blocks = py::len(out), symbols = out.shape(1), users = out.shape(2);
    const batch<const float> sinr(predicted, blocks, { users });
    const batch<float> variance(out, blocks, { symbols, users });
    for (size_t b = 0; b < blocks; ++b)
        error_variances(symbols, users, sinr[b], variance[b]);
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
    receiver_kernel(value net,
                    const receiver_type& type,
                    const py::dict& options,
                    size_t refine)
        : d_net(to_network(net)),
          d_refine(refine),
          d_mixing(d_net->size().users),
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
        if (estimate && !d_estimator)
            d_estimator = std::make_unique<estimator>(d_net);

        py::gil_scoped_release release;
        counts events;
        for (size_t b = 0; b < blocks; ++b) {
            // An unusable block leaves estimates of zero, which the combiner reports.
            if (estimate &&
                d_estimator->estimate(
                    received[b], d_refine, { states[b], nullptr, d_mixing.data() }) ==
                    event::unrefined)
                ++events[name(event::unrefined)];
            const auto status =
                d_combiner->combine({ received[b] + size.tau_p * antennas,
                                      states[b],
                                      estimate ? d_mixing.data() : nullptr },
                                    d_settings,
                                    { out[b],
                                      sinr[b],
                                      bound[b],
                                      links[b],
                                      variance ? (*variance)[b] : nullptr });
            if (status)
                ++events[name(*status)];
        }
        return events;
    }

    py::object adaptation() const { return to_python(d_combiner->adaptation()); }

private:
    network::sptr d_net;
    size_t d_refine;
    std::vector<float> d_mixing;
    combiner_settings d_settings;
    std::unique_ptr<combiner> d_combiner;
    std::unique_ptr<estimator> d_estimator;
};

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("fill_data", &fill_data);
    module.def("error_variances", &fill_variances);
    py::class_<channel_kernel>(module, "ChannelKernel")
        .def(py::init<value, uint64_t>())
        .def("transmit", &channel_kernel::transmit)
        .def("state", &channel_kernel::state);
    py::class_<receiver_kernel>(module, "ReceiverKernel")
        .def(py::init<value, const receiver_type&, const py::dict&, size_t>())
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
