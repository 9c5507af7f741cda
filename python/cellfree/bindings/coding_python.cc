// SPDX-License-Identifier: GPL-3.0-or-later
// The NR code and the coded link, on arrays.
#include "batch_runner.h"
#include "kernel/coding/scrambler.h"
#include "kernel/coding/transport_decoder.h"
#include "kernel/link/coded/coded_chain.h"
#include "kernel/link/coded/link_adapter.h"
#include "kernel/link/coded/slot_encoder.h"
#include "kernel/math/checks.h"
#include "without_gil.h"

namespace gr::cellfree::bindings {

namespace {

using namespace kernel;

//! Kept from call to call, since making it takes about as long as decoding a block.
struct nr_scratch {
    scrambler scrambling;
    transport_encoder encoder;
    transport_decoder decoder;
    decoder_workspace work;
    std::vector<uint8_t> bits;
    std::vector<float> llrs;
};

nr_scratch& own_nr_scratch()
{
    thread_local nr_scratch scratch;
    return scratch;
}

size_t to_version(value rv)
{
    return checked_count("rv", to_whole("rv", rv), 0, redundancy_versions - 1);
}

void nr_encode(const transport_format& format,
               value rv,
               value rnti,
               value n_id,
               const py::array& in,
               const py::array& out)
{
    const size_t count = py::len(in), version = to_version(rv);
    const batch<const uint8_t> payloads(in, count, { format.payload_bits });
    const batch<uint8_t> coded(out, count, { format.coded_bits() });
    nr_scratch& own = own_nr_scratch();
    const uint8_t* scrambling =
        own.scrambling.sequence(format, to_whole("rnti", rnti), to_whole("n_id", n_id));
    py::gil_scoped_release release;
    own.bits.resize(format.coded_bits());
    for (size_t i = 0; i < count; ++i) {
        own.encoder.encode(format, payloads[i], version, scrambling, own.bits.data());
        format.for_each_bit(
            [to = coded[i], from = own.bits.data()](size_t index, size_t on_air) {
                to[on_air] = from[index];
            });
    }
}

void nr_decode(const transport_format& format,
               value rv,
               value rnti,
               value n_id,
               value iterations,
               const py::array& in,
               const py::array& out,
               const py::array& passed)
{
    const size_t count = py::len(in), version = to_version(rv);
    const size_t most = checked_count(
        "iterations", to_whole("iterations", iterations), 1, max_ldpc_iterations);
    const batch<const float> llrs(in, count, { format.coded_bits() });
    const batch<uint8_t> payloads(out, count, { format.payload_bits });
    const batch<bool> ok(passed, count, {});
    nr_scratch& own = own_nr_scratch();
    const uint8_t* scrambling =
        own.scrambling.sequence(format, to_whole("rnti", rnti), to_whole("n_id", n_id));
    py::gil_scoped_release release;
    own.llrs.resize(format.coded_bits());
    for (size_t i = 0; i < count; ++i)
        timed([&] {
            format.for_each_bit(
                [to = own.llrs.data(), from = llrs[i]](size_t index, size_t on_air) {
                    to[index] = from[on_air];
                });
            own.decoder.begin(format);
            for (size_t block = 0; block < format.blocks; ++block)
                own.decoder.decode_block(
                    { block,
                      version,
                      scrambling,
                      &own.llrs[format.symbols_of(block).first * format.qm] },
                    most,
                    own.work);
            *ok[i] = own.decoder.has_payload();
            std::copy_n(own.decoder.payload(), format.payload_bits, payloads[i]);
        });
}

void bind_nr(py::module_& module)
{
    module.def("transport_block_size",
               [](value n_re, value qm, value rate, value layers) {
                   return transport_block_size(to_whole("n_re", n_re),
                                               to_whole("qm", qm),
                                               to_real("rate", rate),
                                               to_whole("layers", layers));
               });
    py::class_<transport_format>(module, "TransportFormat")
        .def(py::init(
            [](value payload_bits, value qm, value rate, value coded_bits, value layers) {
                return transport_format(to_whole("payload_bits", payload_bits),
                                        to_whole("qm", qm),
                                        to_real("rate", rate),
                                        to_whole("coded_bits", coded_bits),
                                        to_whole("layers", layers));
            }))
        .def_readonly("payload_bits", &transport_format::payload_bits)
        .def_property_readonly("coded_bits", &transport_format::coded_bits)
        .def("encode", &nr_encode)
        .def("decode", &nr_decode);

    py::dict tables;
    for (const std::string& name : mcs_table_names()) {
        py::list entries;
        for (const mcs_entry& entry : mcs_table_named(name))
            entries.append(py::make_tuple(entry.qm, entry.rate()));
        tables[name.c_str()] = py::tuple(entries);
    }
    module.attr("mcs_tables") = tables;
}

//! Python has an array [user] for each field of a user's part of a grant or of feedback.
template <class Entry>
class user_columns
{
public:
    template <class T>
    user_columns& with(const char* name, T Entry::* member)
    {
        d_writers.push_back([=](const std::vector<Entry>& users, py::dict& fields) {
            array<T> column(users.size());
            for (size_t k = 0; k < users.size(); ++k)
                column.mutable_at(k) = users[k].*member;
            fields[name] = column;
        });
        d_readers.push_back([=](value object, std::vector<Entry>& users) {
            const py::array_t<T> column(object.attr(name));
            users.resize(column.size());
            for (size_t k = 0; k < users.size(); ++k)
                users[k].*member = column.at(k);
        });
        return *this;
    }

    py::dict write(const std::vector<Entry>& users, py::dict fields) const
    {
        for (const auto& writer : d_writers)
            writer(users, fields);
        return fields;
    }

    std::vector<Entry> read(value object) const
    {
        std::vector<Entry> users;
        for (const auto& reader : d_readers)
            reader(object, users);
        return users;
    }

private:
    std::vector<std::function<void(const std::vector<Entry>&, py::dict&)>> d_writers;
    std::vector<std::function<void(value, std::vector<Entry>&)>> d_readers;
};

const auto grant_columns = user_columns<user_grant>()
                               .with("mcs", &user_grant::mcs)
                               .with("payload_bits", &user_grant::payload_bits)
                               .with("rv", &user_grant::rv)
                               .with("new_data", &user_grant::new_data)
                               .with("first_slot", &user_grant::first_slot)
                               .with("last", &user_grant::last);
const auto feedback_columns = user_columns<user_feedback>()
                                  .with("ok", &user_feedback::ok)
                                  .with("heard", &user_feedback::heard)
                                  .with("expected_sinr", &user_feedback::sinr);
const auto delivery_columns = user_columns<delivery>()
                                  .with("ok", &delivery::ok)
                                  .with("delivered_bits", &delivery::bits)
                                  .with("passes", &delivery::passes);

class coded_chain_on_arrays
{
public:
    coded_chain_on_arrays(value net,
                          const receiver_entry& receiver,
                          const py::dict& options,
                          value threads)
        : d_runner(to_network(net), 1),
          d_chain([&, given = to_options(options), count = to_whole("threads", threads)] {
              const py::gil_scoped_release release;
              return std::make_unique<coded_chain>(
                  d_runner.first_network(), receiver, given, count);
          }())
    {
    }
    //! The decoders alone.
    coded_chain_on_arrays(value net, value ldpc_iterations, value threads)
        : d_runner(to_network(net), 1),
          d_chain(
              std::make_unique<slot_decoder>(d_runner.first_network(),
                                             to_whole("ldpc_iterations", ldpc_iterations),
                                             to_whole("threads", threads)))
    {
    }

    //! `arrays` has those of slot_buffers by name. Returns the other fields of a Decoded,
    //! and the counts.
    std::pair<py::dict, counts> decode(value python_grant, const py::kwargs& arrays)
    {
        const grant given = to_grant(python_grant);
        const dimensions& size = d_runner.first_network().size();
        const size_t blocks = size.blocks_per_slot, users = size.users,
                     rows = size.data_symbols();
        const slot_buffers slot{
            batch<const cfloat>::unless_none(
                arrays["frames"], blocks, { size.tau_c, size.antennas() })[0],
            batch<const cfloat>::unless_none(
                arrays["state"], blocks, { size.state_rows(), size.antennas() })[0],
            batch<cfloat>(arrays["symbols"], blocks, { rows, users })[0],
            batch<float>(arrays["variance"], blocks, { rows, users })[0],
            batch<float>::unless_none(arrays["sinr"], blocks, { users })[0],
            batch<float>::unless_none(arrays["ideal"], blocks, { users })[0],
            batch<uint8_t>::unless_none(
                arrays["selected"], blocks, { users, size.links() })[0]
        };
        decoded_slot result;
        std::vector<std::vector<uint8_t>> payloads(users);
        d_runner.run(
            given.slot * blocks, blocks, [&](const network& net, size_t, size_t) {
                timed([&] { result = d_chain->decode(net, given, slot); });
                for (size_t k = 0; k < users; ++k)
                    if (const uint8_t* bits = result.payloads[k])
                        payloads[k].assign(bits, bits + given.users[k].payload_bits);
            });

        py::list bits;
        for (size_t k = 0; k < users; ++k) {
            payloads[k].resize(given.users[k].payload_bits);
            bits.append(array<uint8_t>(payloads[k].size(), payloads[k].data()));
        }
        event_counter events;
        for (size_t i = 0; i < result.events.size(); ++i)
            events.add(event(i), result.events[i]);
        const py::dict fields(py::arg("slot") = given.slot,
                              py::arg("bad_blocks") = result.feedback.bad_blocks,
                              py::arg("effort") = result.feedback.effort,
                              py::arg("payloads") = bits);
        return { delivery_columns.write(
                     result.deliveries,
                     feedback_columns.write(result.feedback.users, fields)),
                 events.by_name() };
    }

    py::object average_cost() const
    {
        return to_python(d_chain->detection()->average_cost());
    }
    py::object adaptation() const { return to_python(d_chain->detection()->search()); }

private:
    batch_runner d_runner;
    const std::unique_ptr<slot_decoder> d_chain;
};

void encode_slot(slot_encoder& self,
                 value python_grant,
                 const std::vector<array<uint8_t>>& payloads,
                 const py::array& out)
{
    const grant given = to_grant(python_grant);
    const dimensions& size = self.format().size;
    const batch<cfloat> data(
        out, size.blocks_per_slot, { size.data_symbols(), size.users });
    std::vector<const uint8_t*> bits;
    for (size_t k = 0; k < given.users.size(); ++k)
        bits.push_back(
            batch<const uint8_t>(payloads.at(k), given.users[k].payload_bits, {})[0]);
    self.encode(given, bits, data[0]);
}

void bind_coded_link(py::module_& module)
{
    module.attr("warm_up_slots") = warm_up_slots;
    module.attr("max_retransmissions") = max_retransmissions;
    module.attr("max_feedback_slots") = max_feedback_slots;
    module.def("check_grant", [](value net, value given) {
        slot_format(*to_network(net)).check(to_grant(given));
    });
    module.def("random_payloads", [](value python_grant, uint64_t seed) {
        const grant given = to_grant(python_grant);
        py::list payloads;
        for (size_t k = 0; k < given.users.size(); ++k) {
            array<uint8_t> bits(checked_count(
                "payload_bits", given.users[k].payload_bits, 0, max_coded_bits));
            make_payload(seed, k, given.users[k], bits.mutable_data());
            payloads.append(bits);
        }
        return payloads;
    });

    py::class_<slot_encoder>(module, "SlotEncoder")
        .def(py::init([](value net) { return slot_encoder(*to_network(net)); }))
        .def("encode", &encode_slot);

    py::class_<link_adapter>(module, "LinkAdapterKernel")
        .def(py::init([](value net, value coding) {
            return link_adapter(*to_network(net), to_record<coding_format>(coding));
        }))
        .def("next", [](link_adapter& self) { return to_python(self.next()); })
        .def("update", [](link_adapter& self, value decoded) {
            self.update({ to_natural("slot", decoded.attr("slot")),
                          to_whole("bad_blocks", decoded.attr("bad_blocks")),
                          feedback_columns.read(decoded),
                          to_real("effort", decoded.attr("effort")) });
        });

    py::class_<coded_chain_on_arrays>(module, "CodedChain")
        .def(py::init<value, const receiver_entry&, const py::dict&, value>())
        .def(py::init<value, value, value>())
        .def("decode", &coded_chain_on_arrays::decode)
        .def("cost", &coded_chain_on_arrays::average_cost)
        .def("adaptation", &coded_chain_on_arrays::adaptation);

    py::class_<goodput_meter>(module, "GoodputMeter")
        .def(py::init<const dimensions&, uint64_t>())
        .def("add",
             [](goodput_meter& self, value given, value decoded) {
                 self.add(to_grant(given), delivery_columns.read(decoded));
             })
        .def("average",
             [](const goodput_meter& self) { return to_python(self.average()); });
}

} // namespace

kernel::grant to_grant(value given)
{
    return { to_natural("slot", given.attr("slot")),
             to_whole("process", given.attr("process")),
             to_text("mcs_table", given.attr("mcs_table")),
             grant_columns.read(given) };
}

py::dict to_python(const kernel::grant& given)
{
    return grant_columns.write(given.users,
                               py::dict(py::arg("slot") = given.slot,
                                        py::arg("process") = given.process,
                                        py::arg("mcs_table") = given.mcs_table));
}

py::object to_python(const kernel::goodput_figures& mean)
{
    using namespace py::literals;
    if (mean.slots == 0)
        return py::none();
    return py::dict("goodput"_a = mean.goodput,
                    "bler"_a = mean.bler,
                    "passes"_a = mean.passes,
                    "slots"_a = mean.slots,
                    "warm_up_slots"_a = mean.warm_up_slots,
                    "transport_blocks"_a = mean.transport_blocks,
                    "block_errors"_a = mean.block_errors,
                    "lost_blocks"_a = mean.lost_blocks,
                    "user_goodput"_a = mean.user_goodput,
                    "user_bler"_a = mean.user_bler,
                    "user_mcs"_a = mean.user_mcs,
                    "user_evm"_a = mean.user_evm);
}

void bind_coding(py::module_& module)
{
    bind_nr(module);
    bind_coded_link(module);
}

} // namespace gr::cellfree::bindings
