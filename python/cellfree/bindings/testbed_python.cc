// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks behind recordings, fronthaul and radios, and the quantiser.

#include "bindings.h"

#include <gnuradio/cellfree/external.h>
#include <gnuradio/cellfree/waveform/quantiser.h>
#include <gnuradio/cellfree/radio_aligner.h>

#include <cstring>
#include <utility>

namespace gr::cellfree::bindings {
namespace {

//! A window on a stream buffer, which Python must not keep; None for null.
py::object window(const gr_complex* data, size_t rows, size_t cols)
{
    if (!data)
        return py::none();
    return array<gr_complex>({ rows, cols }, data, py::none());
}

class python_end
{
protected:
    python_end(const network& net, value object, bool by_slot)
        : d_size(net.size()),
          d_blocks(by_slot ? d_size.blocks_per_slot : 1),
          d_object(share(object))
    {
    }

    template <class... Arguments>
    py::object call(const char* method, Arguments&&... arguments) const
    {
        return d_object->attr(method)(std::forward<Arguments>(arguments)...);
    }
    //! For what only some ends offer. The others give None.
    template <class... Arguments>
    py::object call_if_any(const char* method, Arguments&&... arguments) const
    {
        if (!py::hasattr(*d_object, method))
            return py::none();
        return call(method, std::forward<Arguments>(arguments)...);
    }
    py::object received(const gr_complex* values, std::optional<size_t> rows = {}) const
    {
        return window(values, rows.value_or(d_blocks * d_size.tau_c), d_size.antennas());
    }
    py::object data(const gr_complex* values) const
    {
        return window(values, d_blocks * d_size.data_symbols(), d_size.users);
    }

    // Python would otherwise make and drop its state of this thread for every call, which
    // takes longer than a frame.
    void keep_thread_state()
    {
        if (!d_thread) {
            d_entry = PyGILState_Ensure();
            d_thread = PyEval_SaveThread();
        }
    }
    void drop_thread_state()
    {
        if (d_thread) {
            PyEval_RestoreThread(std::exchange(d_thread, nullptr));
            PyGILState_Release(d_entry);
        }
    }

    const kernel::dimensions d_size;
    const size_t d_blocks; // In each call
    const std::shared_ptr<py::object> d_object;

private:
    PyThreadState* d_thread = nullptr;
    PyGILState_STATE d_entry{};
};

/*!
 * Python's next() gives a block's number and any new network, and then its fill() writes
 * that block. Or else it adds the samples of consecutive blocks, which then take no call.
 */
struct python_supplier final : block_supplier, python_end {
    python_supplier(const network& net, value object, bool by_slot)
        : python_end(net, object, by_slot)
    {
    }

    std::optional<offer> next(bool may_wait) override
    {
        if (d_run.left > 0)
            return offer{ d_run.number, nullptr };
        keep_thread_state();
        return with_python([&]() -> std::optional<offer> {
            const py::object answer = call("next", may_wait);
            if (answer.is_none())
                return std::nullopt;
            const py::tuple parts = answer;
            const auto number = parts[0].cast<uint64_t>();
            if (parts.size() > 2) {
                const auto samples = parts[2].cast<array<gr_complex>>();
                d_run = { share(samples),
                          reinterpret_cast<const char*>(py::array(samples).data()),
                          samples.nbytes() / block_bytes(),
                          number };
            }
            return offer{ number, parts[1].is_none() ? nullptr : to_network(parts[1]) };
        });
    }
    bool ended() override
    {
        return d_run.left == 0 && with_python([&] { return call("ended").cast<bool>(); });
    }
    void fill(gr_complex* samples, gr_complex* sent) override
    {
        if (d_run.left == 0)
            return with_python([&] { call("fill", received(samples), data(sent)); });
        if (sent)
            throw std::invalid_argument(
                "the fronthaul carries no sent data; give the meter their seed");
        std::memcpy(samples,
                    std::exchange(d_run.next, d_run.next + block_bytes()),
                    block_bytes());
        d_run.number += d_blocks;
        --d_run.left;
    }
    void pause() override { drop_thread_state(); }
    uint64_t promised_blocks() const override
    {
        return with_python([&] {
            const py::object blocks = call_if_any("promised_blocks");
            return blocks.is_none() ? 0 : blocks.cast<uint64_t>();
        });
    }
    pmt::pmt_t grant() override
    {
        return with_python([&] {
            const py::object tag = call_if_any("grant");
            return tag.is_none() ? nullptr : tag.cast<pmt::pmt_t>();
        });
    }

private:
    size_t block_bytes() const
    {
        return d_blocks * d_size.tau_c * d_size.antennas() * sizeof(gr_complex);
    }

    struct {
        std::shared_ptr<py::object> owner;
        const char* next; // It need not be aligned
        size_t left;
        uint64_t number;
    } d_run{};
};

struct python_consumer final : block_consumer, python_end {
    python_consumer(const network& net, value object, bool by_slot)
        : python_end(net, object, by_slot)
    {
    }

    bool take(uint64_t number,
              const network::sptr& net,
              const gr_complex* samples,
              const gr_complex* sent) override
    {
        keep_thread_state();
        return with_python([&] {
            return call("take",
                        number,
                        std::const_pointer_cast<network>(net),
                        received(samples),
                        data(sent))
                .cast<bool>();
        });
    }
    bool takes_runs() const override
    {
        return with_python([&] { return py::hasattr(*d_object, "takes_runs"); });
    }
    size_t take_run(uint64_t first,
                    size_t count,
                    const network::sptr& net,
                    const gr_complex* samples) override
    {
        keep_thread_state();
        return with_python([&] {
            return call("take",
                        first,
                        std::const_pointer_cast<network>(net),
                        received(samples, count * d_blocks * d_size.tau_c))
                .cast<size_t>();
        });
    }
    void take_samples(const gr_complex* samples, size_t rows) override
    {
        with_python([&] { call("take_samples", received(samples, rows)); });
    }
    bool flush() override
    {
        return with_python([&] { return call("flush").cast<bool>(); });
    }
    bool finish() override
    {
        return with_python([&] { return call("finish").cast<bool>(); });
    }
    void pause() override
    {
        drop_thread_state();
        with_python([&] { call("pause"); });
    }
    void take_grant(const pmt::pmt_t& tag) override
    {
        with_python([&] { call_if_any("take_grant", tag); });
    }
    void cut_short(const std::string& cause) override
    {
        with_python([&] { call_if_any("cut_short", cause); });
    }
};

//! Of a matrix whose rows may be part of longer ones.
template <class T>
kernel::view<T> view_of(const py::array& values, T* data)
{
    if (!values.dtype().is(py::dtype::of<gr_complex>()) || values.ndim() != 2 ||
        (values.shape(1) > 1 && values.strides(1) != sizeof(gr_complex)) ||
        values.strides(0) < 0)
        throw std::invalid_argument("samples must be complex64 rows");
    return { data,
             size_t(values.shape(0)),
             size_t(values.shape(1)),
             values.strides(0) / sizeof(gr_complex) };
}

void require_size(const kernel::quantiser& self,
                  const py::array& samples,
                  const array<uint8_t>& packed)
{
    if (size_t(packed.size()) != self.bytes(samples.shape(0), samples.shape(1)))
        throw std::invalid_argument("the packed samples have the wrong length");
}

} // namespace

void bind_testbed(py::module_& module)
{
    py::class_<external_source, framed_block, external_source::sptr>(module,
                                                                     "ExternalSource")
        .def(py::init(
                 [](const std::string& name, value net, value supplier, bool by_slot) {
                     return external_source::make(
                         name,
                         to_network(net),
                         std::make_shared<python_supplier>(
                             *to_network(net), supplier, by_slot),
                         by_slot);
                 }),
             py::arg(),
             py::arg(),
             py::arg(),
             py::arg("by_slot") = false)
        .def("finish",
             &external_source::finish,
             "End the stream at the next block boundary.");
    py::class_<external_sink, framed_block, external_sink::sptr>(module, "ExternalSink")
        .def(py::init([](const std::string& name,
                         value net,
                         value consumer,
                         bool with_data,
                         bool by_slot) {
                 return external_sink::make(name,
                                            to_network(net),
                                            std::make_shared<python_consumer>(
                                                *to_network(net), consumer, by_slot),
                                            with_data,
                                            by_slot);
             }),
             py::arg(),
             py::arg(),
             py::arg(),
             py::arg(),
             py::arg("by_slot") = false);
    py::class_<external_stream, gr::sync_block, external_stream::sptr>(module,
                                                                       "ExternalStream")
        .def(py::init([](const std::string& name, size_t width, value read) {
            return external_stream::make(
                name, width, [width, shared = share(read)](gr_complex* out, size_t room) {
                    return with_python([&] {
                        return (*shared)(window(out, room, width)).cast<size_t>();
                    });
                });
        }))
        .def("finish", &external_stream::finish)
        .def("counts",
             [](const external_stream&) { return py::dict(); }) // It has no blocks.
        .def("raise_error", &raise_error<external_stream>);
    block_class<external_drain, gr::sync_block>(module, "ExternalDrain")
        .def(py::init([](const std::string& name, value net, value consumer) {
            return external_drain::make(
                name,
                to_network(net)->size().antennas(),
                std::make_shared<python_consumer>(*to_network(net), consumer, false));
        }))
        .def("raise_error", &raise_error<external_drain>);

    py::class_<radio_aligner, gr::block, radio_aligner::sptr>(module, "RadioAligner")
        .def(py::init([](value net,
                         const std::vector<size_t>& aps,
                         double rate,
                         value start_time_s,
                         float scale,
                         double decimation) {
                 return radio_aligner::make(to_network(net),
                                            aps,
                                            rate,
                                            to_radio_time(start_time_s),
                                            scale,
                                            decimation);
             }),
             py::arg(),
             py::arg(),
             py::arg(),
             py::arg(),
             py::arg(),
             py::arg("decimation") = 1.0)
        .def("counts", &radio_aligner::counts)
        .def("raise_error", &raise_error<radio_aligner>);
    py::class_<ap_mixer, framed_block, ap_mixer::sptr>(module, "ApMixer")
        .def(py::init([](value net, const std::vector<size_t>& aps) {
            return ap_mixer::make(to_network(net), aps);
        }));

    using kernel::quantiser;
    py::class_<quantiser>(module, "Quantiser")
        .def(py::init<int64_t, size_t>())
        .def("bytes", &quantiser::bytes)
        .def("pack",
             [](const quantiser& self, const py::array& samples, array<uint8_t> out) {
                 const auto rows =
                     view_of(samples, static_cast<const gr_complex*>(samples.data()));
                 require_size(self, samples, out);
                 uint8_t* to = out.mutable_data();
                 py::gil_scoped_release release;
                 self.pack(rows, to);
             })
        .def("unpack",
             [](const quantiser& self, const array<uint8_t>& in, py::array samples) {
                 const auto rows =
                     view_of(samples, static_cast<gr_complex*>(samples.mutable_data()));
                 require_size(self, samples, in);
                 py::gil_scoped_release release;
                 return self.unpack(in.data(), rows);
             });
}

} // namespace gr::cellfree::bindings
