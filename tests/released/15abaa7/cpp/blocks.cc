// SPDX-License-Identifier: GPL-3.0-or-later
#include "expect.h"

#include <every_header.h>
#include <gnuradio/top_block.h>

using namespace gr::cellfree;

namespace {

constexpr uint64_t blocks = 8;
const stream_port symbol_port{ users * sizeof(gr_complex), symbols, tau_p };

//! A user's own block: it scales symbols by the "gain" that its control port was given.
class scaler : public framed_block
{
public:
    explicit scaler(const network::sptr& net)
        : framed_block("scaler", net, { { symbol_port }, 1 }, { { symbol_port }, 1 })
    {
        accept_networks();
        accept_control([this](const kernel::option_map& change) {
            d_next_gain = std::get<double>(change.at("gain"));
        });
    }

    double power_mw = 0;

private:
    void begin_batch() override { d_gain = d_next_gain; }
    void network_changed() override { power_mw = current_network().spec().power_mw[0]; }
    void process(job& block) override
    {
        for (size_t i = 0; i < d_size.data_symbols() * d_size.users; ++i)
            block.output(0)[i] = d_gain * block.input(0)[i];
        block.add_tag(0, pmt::mp("scaled"), pmt::from_uint64(block.number));
        if (block.number == 0)
            record(kernel::event::unmeasured);
    }

    float d_gain = 1, d_next_gain = 1;
};

//! A user's own sink, which keeps each block.
template <class T>
class keeper : public framed_block
{
public:
    keeper(const network::sptr& net, const stream_port& port)
        : framed_block("keeper", net, { { port }, 1 }, {}),
          d_values(port.items * port.item_bytes / sizeof(T))
    {
    }

    std::map<uint64_t, std::vector<T>> kept;
    size_t scaled = 0;

private:
    void process(job& block) override
    {
        kept[block.number].assign(block.input<T>(0), block.input<T>(0) + d_values);
        scaled += bool(block.take_tag(0, pmt::mp("scaled")));
    }

    const size_t d_values;
};

//! A user's own receiver: each user's first antenna, times the number of stages.
class first_antenna : public kernel::combiner
{
public:
    kernel::outcome combine(const kernel::combiner_input& in,
                            const kernel::combiner_settings& settings,
                            const kernel::combiner_output& out) override
    {
        for (size_t i = 0; i < symbols * users; ++i)
            out.symbols[i] = in.samples[i / users * antennas] * float(settings.stages);
        for (size_t k = 0; k < users; ++k)
            out.predicted[k] = out.ideal[k] = std::norm(in.state[k * antennas]);
        std::fill_n(out.selected, users * aps, 1);
        return kernel::event::diverged;
    }

    double multiplications(size_t links, const kernel::combiner_settings&) const override
    {
        return 2 * links;
    }
};

struct flowgraph {
    explicit flowgraph(const network::sptr& network) : net(network) {}

    //! From the source to this receiver, with the stages given in between.
    void connect(std::vector<gr::basic_block_sptr> chain, const combiner::sptr& receiver)
    {
        chain.insert(chain.begin(), source);
        chain.push_back(estimator);
        for (size_t i = 1; i < chain.size(); ++i)
            top->connect(chain[i - 1], 0, chain[i], 0);
        add(receiver);
    }
    void add(const combiner::sptr& receiver)
    {
        top->connect(estimator, 0, receiver, 0);
        top->connect(estimator, 1, receiver, 1);
    }
    template <class T = gr_complex>
    auto keep(const gr::basic_block_sptr& block, const stream_port& port = symbol_port)
    {
        const auto sink = gnuradio::make_block_sptr<keeper<T>>(net, port);
        top->connect(block, 0, sink, 0);
        return sink;
    }

    const network::sptr net;
    const gr::top_block_sptr top = gr::make_top_block("released");
    const user_source::sptr source = user_source::make(net, seed, blocks);
    const channel_estimator::sptr estimator = channel_estimator::make(net, 0, 2, "known");
};

void use_the_link(const network::sptr& net)
{
    flowgraph graph(net);
    const auto japsic = japsic_combiner::make(net, { { "stages", 7 } }, 2);
    EXPECT(std::get<int64_t>(japsic->settings().at("stages")) == 7);
    japsic->set_theta(0.1);
    japsic->set_mu(5);
    japsic->set_stages(3);
    japsic->set_schedule("serial");
    EXPECT(refuses([&] { japsic->configure({ { "stages", -1 } }); }));
    graph.connect({ channel_emulator::make(net, seed) }, japsic);

    const auto meter = link_meter::make(net, seed);
    const auto forecast = predicted_meter::make(net);
    const auto errors = error_meter::make(net, seed);
    const auto demapper = llr_demapper::make(net, 1);
    const auto probe = link_probe::make(net);
    for (int port = 0; port < 4; ++port)
        graph.top->connect(japsic, port, meter, port);
    graph.top->connect(japsic, 1, forecast, 0);
    graph.top->connect(japsic, 0, errors, 0);
    graph.top->connect(japsic, 0, demapper, 0);
    graph.top->connect(japsic, 4, demapper, 1);
    graph.top->connect(japsic, 0, probe, 0);
    graph.top->connect(graph.source, 1, probe, 1);
    graph.top->connect(japsic, 1, probe, 2);
    graph.top->connect(japsic, 3, probe, 3);
    const auto detected = graph.keep(japsic);
    const auto llrs = graph.keep<float>(demapper, { sizeof(float), 2 * symbols, {} });
    graph.top->run();

    const link_block last(net, blocks - 1);
    const detection expected = detect(
        net, last, kernel::find_receiver("japsic"), { { "mu", 5 }, { "stages", 3 } });
    EXPECT(detected->kept.size() == blocks && detected->kept[blocks - 1] == expected.x);
    EXPECT(japsic->counts().at("blocks") == blocks && japsic->error().empty());
    EXPECT(japsic->threads() == 2 && !japsic->adaptation());
    EXPECT(near(japsic->cost().value().multiplications, 5 * users * per_ap * 8));
    EXPECT(near(meter->latest("predicted").value().sinr[2], expected.predicted[2]));
    const double predicted = forecast->average("predicted").value().sum_se;
    EXPECT(near(meter->average("measured").value().sum_se, predicted, 0.05));
    EXPECT(meter->aps_selected() == 5 && !forecast->average("measured"));
    EXPECT(errors->totals().at("bits") == blocks * symbols * users * 2);
    EXPECT(errors->totals(1).at("bit_errors") == 0);
    const std::vector<float>& bits = llrs->kept.at(blocks - 1);
    EXPECT(2 * (bits[0] > 0) + (bits[1] > 0) == net->qam(1).decide(last.data[1]));
    const link_snapshot seen = probe->take_snapshot().value();
    EXPECT(seen.symbols == detected->kept[seen.block] && seen.net->has_gains());
}

void use_own_receivers(const network::sptr& net)
{
    const kernel::receiver_type type{ "first",
                                      { "stages" },
                                      kernel::receiver_class::linear,
                                      [](const network::sptr&) {
                                          return std::make_unique<first_antenna>();
                                      } };
    flowgraph graph(net);
    const auto own = combiner::make(net, type, { { "stages", 4 } });
    own->configure({ { "stages", 2 } });
    EXPECT(own->settings() == kernel::option_map{ { "stages", 2 } });
    EXPECT(refuses([&] { own->configure({ { "mu", 2 } }); }));
    const auto weighted = combiner::make(net, own_weights());
    const auto meter = predicted_meter::make(net);
    graph.connect({ channel_emulator::make(net, seed) }, own);
    graph.add(weighted);
    graph.top->connect(own, 1, meter, 0);
    const auto from_own = graph.keep(own), from_weights = graph.keep(weighted);
    graph.top->run();

    const link_block last(net, blocks - 1);
    EXPECT(from_own->kept.at(blocks - 1)[users] == 2.0f * last.input().samples[antennas]);
    EXPECT(near(meter->latest("predicted").value().sinr[0], std::norm(last.state[0])));
    EXPECT(own->counts().at("diverged_blocks") == blocks);
    EXPECT(near(own->cost().value().multiplications, 2 * users * antennas));
    const detection matched = detect(net, last, kernel::find_receiver("mf"));
    EXPECT(distance(from_weights->kept.at(blocks - 1), matched.x) < 1e-8);
}

void use_own_block(const network::sptr& net)
{
    kernel::network_spec louder = network_from_pmt(network_to_pmt(*net));
    EXPECT(louder.gain_db == net->spec().gain_db && louder.modulation[0] == "qpsk");
    EXPECT(pmt::symbol_to_string(network_tag_key()) == "cellfree_network");
    EXPECT(pmt::symbol_to_string(block_tag_key()) == "cellfree_block");
    EXPECT(pmt::symbol_to_string(mixing_tag_key()) == "cellfree_mixing");
    louder.power_mw[0] = 9;

    flowgraph graph(net);
    const auto doubler = gnuradio::make_block_sptr<scaler>(net);
    doubler->_post(pmt::mp("control"), pmt::cons(pmt::mp("gain"), pmt::from_double(2)));
    graph.source->set_network(shared(louder));
    const auto inserter = pilot_inserter::make(net);
    graph.top->connect(graph.source, 1, doubler, 0);
    graph.top->connect(doubler, 0, inserter, 0);
    const stream_port sent_port{ users * sizeof(gr_complex), tau_c, 0 };
    const auto plain = graph.keep(graph.source, sent_port);
    const auto doubled = graph.keep(inserter, sent_port);
    const auto tagged = graph.keep(doubler);
    graph.top->run();

    EXPECT(plain->kept.at(5) == link_block(net, 5).sent);
    EXPECT(doubled->kept.at(5).front() == plain->kept.at(5).front());
    EXPECT(doubled->kept.at(5).back() == 2.0f * plain->kept.at(5).back());
    EXPECT(doubler->power_mw == 9 && tagged->scaled == blocks);
    EXPECT(doubler->counts().at("unmeasured_blocks") == 1);
}

void use_ofdm_blocks()
{
    const auto net = shared(ofdm_spec());
    std::vector<double> values;
    for (size_t k = 0; k < users; ++k)
        values.insert(values.end(), { 50, 0, 0, 0, INFINITY, 0 });
    flowgraph graph(net);
    const auto detector = burst_detector::make(net);
    const auto mmse = combiner::make(net, "mmse");
    graph.connect({ ofdm_modulator::make(net),
                    impairments::make(net, { kernel::radio_side::user, values }, seed),
                    multipath_emulator::make(net, seed),
                    detector,
                    ofdm_demodulator::make(net) },
                  mmse);
    const auto tracker = phase_tracker::make(net);
    graph.top->connect(mmse, 0, tracker, 0);
    graph.top->connect(mmse, 1, tracker, 1);
    const auto drifting = graph.keep(mmse), tracked = graph.keep(tracker);
    graph.top->run();

    const samples data = link_block(shared(plain_spec()), 5).data;
    EXPECT(detector->counts().at("bursts") == 2 && detector->error().empty());
    EXPECT(distance(tracked->kept.at(5), data) <
           distance(drifting->kept.at(5), data) / 2);
}

struct player : block_supplier {
    std::optional<offer> next(bool) override
    {
        return ended() ? std::nullopt : std::optional(offer{ played++, nullptr });
    }
    bool ended() override { return played == blocks; }
    void fill(gr_complex* received, gr_complex*) override
    {
        std::fill_n(received, tau_c * antennas, value);
    }
    void pause() override {}

    uint64_t played = 0;
    float value = 0;
};

struct listener : block_consumer {
    bool
    take(uint64_t, const network::sptr&, const gr_complex* y, const gr_complex*) override
    {
        heard.assign(y, y + antennas);
        return true;
    }
    bool flush() override { return true; }
    bool finish() override { return finished = true; }
    void pause() override {}

    samples heard;
    bool finished = false;
};

//! Tags the first sample with its time, as a radio does.
struct clock_stamp : gr::sync_block {
    clock_stamp()
        : sync_block("clock_stamp",
                     gr::io_signature::make(1, 1, sizeof(gr_complex)),
                     gr::io_signature::make(1, 1, sizeof(gr_complex)))
    {
    }
    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        if (nitems_written(0) == 0)
            add_item_tag(0,
                         0,
                         pmt::mp("rx_time"),
                         pmt::make_tuple(pmt::from_uint64(1), pmt::from_double(0)));
        std::copy_n(static_cast<const gr_complex*>(in[0]),
                    count,
                    static_cast<gr_complex*>(out[0]));
        return count;
    }
};

void use_outside_samples(const network::sptr& net)
{
    const auto ones = std::make_shared<player>();
    ones->value = 1;
    const auto out = std::make_shared<listener>();
    const auto aligner = radio_aligner::make(net, { 1 }, 1e6, std::nullopt, 3);
    const auto mixer = ap_mixer::make(net, { 1 });
    const auto top = gr::make_top_block("outside");
    for (size_t port = 0; port < per_ap; ++port) {
        auto read = [left = blocks * tau_c](gr_complex* to, size_t room) mutable {
            const size_t count = std::min<size_t>(left, room);
            std::fill_n(to, count * users, 2);
            left -= count;
            return count;
        };
        const auto select = user_select::make(net, 2);
        EXPECT(select->user() == 2);
        top->connect(external_stream::make("radio", users, read), 0, select, 0);
        const auto stamp = gnuradio::make_block_sptr<clock_stamp>();
        top->connect(select, 0, stamp, 0);
        top->connect(stamp, 0, aligner, port);
    }
    top->connect(external_source::make("ones", net, ones), 0, mixer, 0);
    top->connect(aligner, 0, mixer, 1);
    top->connect(mixer, 0, external_sink::make("out", net, out, false), 0);
    top->run();

    EXPECT(out->heard == samples{ 1, 1, 6, 6, 1, 1, 1, 1, 1, 1, 1, 1 } && out->finished);
    EXPECT(aligner->counts().at("blocks") == blocks);
}

} // namespace

void use_blocks()
{
    const auto net = shared(plain_spec());
    use_the_link(net);
    use_own_receivers(net);
    use_own_block(net);
    use_ofdm_blocks();
    use_outside_samples(net);
}
