// SPDX-License-Identifier: GPL-3.0-or-later
// The way from the users' data to the APs' frames, on arrays.
#include "kernel_pool.h"
#include <gnuradio/cellfree/waveform/burst_finder.h>
#include <gnuradio/cellfree/channel/channel.h>
#include <gnuradio/cellfree/waveform/ofdm.h>
#include <gnuradio/cellfree/waveform/transmitter.h>

namespace gr::cellfree::bindings {

namespace {

using namespace kernel;

//! The stages that OFDM puts around the air.
struct ofdm_stages {
    explicit ofdm_stages(const network::sptr& net)
        : modulator(net),
          finder(net),
          demodulator(net),
          samples(net->frame_samples()),
          sent(samples * net->size().users),
          received(samples * net->size().antennas())
    {
    }

    //! From `received` to frames. Without a burst they are silence, and it returns false.
    bool receive(cfloat* frames)
    {
        finder.restart();
        finder.feed(received.data(), samples);
        finder.flush();
        const bool found = finder.ready() && !finder.cut_short();
        if (found)
            finder.write(received.data());
        else
            std::fill(received.begin(), received.end(), 0);
        demodulator.demodulate(received.data(), frames);
        return found;
    }

    kernel::ofdm_modulator modulator;
    burst_finder finder;
    kernel::ofdm_demodulator demodulator;
    const size_t samples;
    std::vector<cfloat> sent, received;
};

class channel_kernel
{
public:
    channel_kernel(value net, uint64_t seed, value threads)
        : d_net(to_network(net)), d_pool(d_net, to_whole("threads", threads), seed)
    {
    }

    //! `out` takes coherence blocks, or if `over_the_air` the frames as the antennas get
    //! them.
    counts
    transmit(uint64_t first, const py::array& in, bool over_the_air, const py::array& out)
    {
        const dimensions& size = d_net->size();
        const size_t blocks = py::len(in), step = d_net->frame_blocks();
        const batch<const cfloat> data(in, blocks, { size.data_symbols(), size.users });
        const batch<cfloat> received(
            out,
            over_the_air ? blocks / step : blocks,
            { over_the_air ? d_net->frame_samples() : size.tau_c, size.antennas() });
        event_counter events;
        d_pool.run_frames(first, blocks, [&](worker& own, size_t b) {
            for (size_t i = 0; i < step; ++i)
                if (!insert_pilots(
                        *d_net, data[b + i], &own.sent[i * size.tau_c * size.users]))
                    events.add(event::bad);
            if (!own.ofdm) {
                own.air.transmit(first + b, own.sent.data(), received[b]);
                return;
            }
            own.ofdm->modulator.modulate(own.sent.data(), own.ofdm->sent.data());
            own.air.transmit(first + b,
                             own.ofdm->sent.data(),
                             over_the_air ? received[b / step]
                                          : own.ofdm->received.data());
            if (!over_the_air && !own.ofdm->receive(received[b]))
                events.add(event::undetected, step);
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
            : air(net, seed),
              sent(net->frame_blocks() * net->size().tau_c * net->size().users)
        {
            if (net->slot())
                ofdm.emplace(net);
        }

        channel air;
        std::vector<cfloat> sent;
        std::optional<ofdm_stages> ofdm;
    };

    network::sptr d_net;
    kernel_pool<worker> d_pool;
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
