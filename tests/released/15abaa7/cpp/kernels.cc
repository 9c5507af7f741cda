// SPDX-License-Identifier: GPL-3.0-or-later
// Where a figure has no formula beside it, it is the one that this release gave.
#include "expect.h"

#include <gnuradio/cellfree/kernel/burst_finder.h>
#include <gnuradio/cellfree/kernel/channel.h>
#include <gnuradio/cellfree/kernel/cost.h>
#include <gnuradio/cellfree/kernel/distributed.h>
#include <gnuradio/cellfree/kernel/error_counter.h>
#include <gnuradio/cellfree/kernel/learning_estimator.h>
#include <gnuradio/cellfree/kernel/meter.h>
#include <gnuradio/cellfree/kernel/ofdm.h>
#include <gnuradio/cellfree/kernel/phase_tracker.h>
#include <gnuradio/cellfree/kernel/quantiser.h>
#include <gnuradio/cellfree/kernel/transmitter.h>
#include <gnuradio/cellfree/kernel/vector_target.h>
#include <gnuradio/cellfree/kernel/workers.h>

#include <numeric>

using namespace gr::cellfree::kernel;

network_spec plain_spec(size_t blocks_per_slot)
{
    network_spec spec({ aps, per_ap, users, tau_c, tau_p, int64_t(blocks_per_slot) });
    for (size_t m = 0; m < aps; ++m)
        for (size_t k = 0; k < users; ++k)
            spec.gain_db.push_back(m % users == k ? 20 : 10.0 - m);
    spec.pilot_index = { 0, 1, 2 };
    spec.power_mw = { 1, 2, 1 };
    spec.pilot_power_mw = { 1, 2, 4 };
    spec.modulation = { "qpsk" };
    return spec;
}

network_spec ofdm_spec()
{
    ofdm_format format;
    format.fft_size = 64;
    format.prefix_samples = 8;
    format.guard_samples = 16;
    format.subcarriers_per_block = 12;
    format.subcarrier_spacing_hz = 15e3;
    for (int i = 0; i < 48; ++i) {
        format.bins.push_back((i - 24 + (i >= 24) + 64) % 64);
        format.sync.push_back(cfloat(std::polar(1.0, -M_PI * i * i / 48)));
    }
    network_spec spec = plain_spec(format.blocks());
    spec.ofdm = format;
    spec.multipath = { 1 };
    return spec;
}

link_block::link_block(const network::sptr& net, uint64_t number)
    : data(symbols * users),
      sent(tau_c * users),
      received(tau_c * antennas),
      truth(net->size().state_rows() * antennas),
      state(truth.size())
{
    make_data(*net, seed, number, data.data());
    EXPECT(insert_pilots(*net, data.data(), sent.data()));
    channel air(net, seed);
    EXPECT(air.transmit(number, sent.data(), received.data()));
    air.state(number, truth.data());
    float mixing[users];
    EXPECT(
        !estimator(net).estimate(received.data(), 0, { state.data(), nullptr, mixing }));
}

detection detect(const network::sptr& net,
                 const link_block& block,
                 const receiver_type& type,
                 const option_map& options)
{
    const combiner_settings settings =
        type.apply(type.defaults(net->size()), options, net->size());
    detection found;
    const std::unique_ptr<combiner> receiver = type.make(net);
    const outcome status = receiver->combine(block.input(), settings, found.output());
    EXPECT(!status);
    return found;
}

receiver_type own_weights()
{
    return custom_receiver(
        "own", [](view<const cdouble> g, view<const cfloat> z, view<cdouble> w) {
            EXPECT(g.rows == antennas && g.cols == users && z.rows == per_ap);
            for (size_t a = 0; a < g.rows; ++a)
                std::copy_n(g[a], g.cols, w[a]);
        });
}

namespace {

samples channels_in(const samples& state)
{
    return { state.begin(), state.begin() + users * antennas };
}

void use_network()
{
    const network net(plain_spec());
    EXPECT(net.size().antennas() == antennas && net.size().data_symbols() == symbols);
    EXPECT(net.spec().gain_db == plain_spec().gain_db && net.spec().size.tau_p == tau_p);
    EXPECT(net.spec().power_mw[1] == 2 && net.spec().pilot_index[2] == 2);
    EXPECT(net.has_gains() && near(net.gain(3, 0), 100) && near(net.pilot_scale(2), 2));
    EXPECT(net.pilots().rows == tau_p && near(std::abs(net.pilots()[1][2]), 1));
    EXPECT(net.clusters() == std::vector<uint8_t>(users * aps, 1));
    EXPECT(net.has_qam() && net.qam(2).bits() == 2 && !net.statistics(40).has_qam());
    EXPECT(net.statistics(40).size().tau_c == 40);
    EXPECT(net.frame_blocks() == 1 && net.frame_samples() == tau_c && !net.slot());
    EXPECT(near(net.frame_s(), 1e-3) && net.tone(0) == cfloat(0));
    EXPECT(net.radios(radio_side::ap) == aps && net.keeps_los_phase());
    net.require_gains("a test");
    net.require_qam("a test");
    net.require_whole_frames(3, 5);
    net.require_replaceable_by(net);
    EXPECT(refuses([&] { net.require_ofdm("a test"); }));
    EXPECT(refuses([&] { net.require_replaceable_by(network(ofdm_spec())); }));
    EXPECT(refuses([] { dimensions(1, 1, max_users + 1, 10, 1); }));
    EXPECT(refuses([] { require_memory(1e30, "a test"); }));

    network_spec changed = net.spec();
    changed.pilot_index[0] = tau_p;
    EXPECT(refuses([&] { network{ changed }; }));
}

void use_every_field()
{
    network_spec spec = plain_spec();
    spec.estimate_error_db = -20;
    spec.ap_xyz_m.assign(aps * 3, 1);
    spec.user_xyz_m.assign(users * 3, 2);
    for (size_t link = 0; link < aps * users; ++link)
        spec.correlation.insert(spec.correlation.end(), { 1.0, 0.5, 0.5, 1.0 });
    spec.rician_k_db.assign(aps * users, 3);
    spec.los.assign(aps * users * per_ap, 1);
    spec.random_los_phase = true;
    spec.doppler.assign(users, 1e-5);
    spec.los_doppler.assign(aps * users, 1e-6);
    spec.block_duration_s = 2e-3;
    spec.future = { 8, [](uint64_t) { return shared(plain_spec()); } };
    const auto net = shared(spec);
    const network_spec& kept = net->spec();
    EXPECT(kept.correlation == spec.correlation && kept.los == spec.los);
    EXPECT(kept.rician_k_db == spec.rician_k_db && kept.random_los_phase);
    EXPECT(kept.doppler == spec.doppler && kept.los_doppler == spec.los_doppler);
    EXPECT(kept.ap_xyz_m == spec.ap_xyz_m && kept.user_xyz_m == spec.user_xyz_m);
    EXPECT(kept.future.epoch_of(17) == 2 && kept.future.network_in(1)->has_gains());
    EXPECT(near(net->frame_s(), 2e-3) && kept.estimate_error_db == -20);

    const link_block block(net, 0);
    samples noisy(block.truth.size());
    channel(net, seed).noisy_state(0, noisy.data());
    const double error = distance(channels_in(noisy), channels_in(block.truth));
    EXPECT(error > 0.002 && error < 0.05);

    network_spec played = plain_spec();
    played.channels.assign(antennas * users, cfloat(0, 3));
    EXPECT(near(link_block(shared(played), 5).truth[0].imag(), 3));

    network_spec blind(spec.size);
    blind.pilots = { 1, 0, 0, 0, 1, 0, 0, 0, 1 };
    blind.power_mw = blind.pilot_power_mw = { 1, 1, 1 };
    EXPECT(!network(blind).has_gains() && network(blind).pilots()[1][1] == cfloat(1));
    EXPECT(find_estimator("auto", network(blind)) == estimator_kind::learned);
}

void use_estimators(const network::sptr& net, const link_block& block)
{
    EXPECT(has_pilots(*net, block.sent.data()));
    EXPECT(std::equal(block.data.begin(), block.data.end(), &block.sent[tau_p * users]));
    const samples truth = channels_in(block.truth);
    const double from_pilots = distance(channels_in(block.state), truth);
    EXPECT(from_pilots > 0 && from_pilots < 0.02);

    samples state(block.state.size()), covariance(users * per_ap * antennas);
    float mixing[users];
    const estimator_output out{ state.data(), covariance.data(), mixing };
    estimator known(net);
    known.estimate_unchecked(block.received.data(), out);
    EXPECT(state == block.state && known.data_usable(block.received.data()));
    EXPECT(covariance == error_covariances(*net));
    // p beta / (1 + tau_p q beta), for user 0 at AP 0.
    EXPECT(near(covariance[0].real(), 100.0 / 301));
    EXPECT(!known.estimate(block.received.data(), 3, out));
    EXPECT(distance(channels_in(state), truth) < from_pilots / 2);

    samples broken = block.received;
    broken.back() = NAN;
    EXPECT(!known.data_usable(broken.data()));
    EXPECT(known.estimate(broken.data(), 0, out) == event::bad);
    EXPECT(event_texts[size_t(event::bad)].name == std::string("bad_blocks"));

    EXPECT(find_estimator("auto", *net) == estimator_kind::known);
    EXPECT(estimator_names().size() >= 4 && refuses([&] { find_estimator("?", *net); }));
    EXPECT(estimator_threads(estimator_kind::least_squares, 4) == 1);
    for (bool weighs : { false, true }) {
        learning_estimator learner(net, weighs);
        learner.follow(net);
        for (uint64_t number = 0; number < 30; ++number) {
            link_block next(net, number);
            for (cfloat& sample : next.received)
                sample *= 5;
            EXPECT(!learner.estimate(next.received.data(), 0, out));
            if (number < 29)
                continue;
            const float rms = learner.noise_rms()[0];
            EXPECT(near(rms, 5, 0.2));
            EXPECT(
                near(std::abs(learner.samples()[0]), std::abs(next.received[0]) / rms));
            learner.to_input_units(state.data());
            for (cfloat& value : state)
                value /= 5;
            EXPECT(distance(channels_in(state), channels_in(next.truth)) < 0.03);
        }
    }
}

void use_receivers(const network::sptr& net, const link_block& block)
{
    const detection mmse = detect(net, block, find_receiver("mmse"));
    const detection mf = detect(net, block, find_receiver("mf"));
    EXPECT(distance(mmse.x, block.data) < 0.01);
    EXPECT(distance(mmse.predicted, std::vector<float>{ 149.8, 922.5, 59.1 }) < 1e-5);
    EXPECT(near(mmse.variance[1], error_variance(mmse.predicted[1])));
    std::vector<float> variance(symbols * users);
    error_variances(symbols, users, mmse.predicted.data(), variance.data());
    EXPECT(variance == mmse.variance);

    const detection own = detect(net, block, own_weights());
    EXPECT(distance(own.x, mf.x) < 1e-8 && distance(own.predicted, mf.predicted) < 1e-8);

    // User 0's predicted SINR.
    const std::map<std::string, double> released{
        { "uc", 1.943 },     { "mmse-sic", 160.6 }, { "japsic", 149.8 },
        { "pmmse", 149.8 },  { "przf", 149.75 },    { "lmmse", 15.76 },
        { "lpmmse", 15.76 }, { "lmr", 3.421 }
    };
    for (const auto& [name, sinr] : released) {
        EXPECT(find_receiver(name).name == name);
        EXPECT(near(detect(net, block, find_receiver(name)).predicted[0], sinr, 5e-3));
    }
    EXPECT(detect(net, block, find_receiver("f-ic")).ideal[0] > mmse.predicted[0]);
    EXPECT(receiver_types().size() >= 11 && refuses([] { find_receiver("?"); }));
}

void use_settings(const network::sptr& net, const link_block& block)
{
    const receiver_type& japsic = find_receiver("japsic");
    EXPECT(japsic.figures == receiver_class::cancelling && japsic.gives("ideal", *net));
    EXPECT(japsic.takes("stages") && !japsic.distributed && !japsic.keys.empty());
    EXPECT(find_receiver("lmr").presets.at("select") == option_value("cluster"));
    const combiner_settings usual = japsic.defaults(net->size());
    EXPECT(usual.mu == aps && usual.stages == 10 && usual.adapt == adapt_rule::off);
    EXPECT(refuses([&] { japsic.apply(usual, { { "mu", aps + 1.0 } }, net->size()); }));
    EXPECT(usual.with({ { "theta", 0.5 } }, net->size()).theta == 0.5);

    // Fields that are set by hand count, and may change from one block to the next.
    combiner_settings settings;
    settings.mu = 4;
    settings.stages = 2;
    settings.parallel = true;
    settings.require_support(*net, 2);
    const option_map named{ { "mu", 4 }, { "stages", 2 }, { "schedule", "parallel" } };
    EXPECT(settings.selects() && japsic.describe(settings) == named);
    const auto receiver = japsic.make(net);
    detection found;
    receiver->combine(block.input(), usual, found.output());
    EXPECT(found.x == detect(net, block, japsic).x);
    receiver->combine(block.input(), settings, found.output());
    EXPECT(found.x == detect(net, block, japsic, named).x && !receiver->adaptation());
    EXPECT(distance(found.predicted, std::vector<float>{ 62.8, 605.1, 25.5 }) < 1e-5);
    EXPECT(count_links(found.selected.data(), found.selected.size()) == 4 * users);

    cost_meter meter(net->size(), japsic);
    EXPECT(!meter.average());
    const cost spent = meter.add(*receiver, settings, found.selected.data());
    EXPECT(settings.multiplications(10) == 50);
    EXPECT(spent.multiplications == 4 * users * per_ap * 5);
    EXPECT(spent.multiplications ==
           receiver->multiplications(4 * users * per_ap, settings));
    EXPECT(near(spent.fronthaul, 1.0 * antennas * tau_c / symbols));
    EXPECT(near(meter.average()->multiplications, spent.multiplications));

    const float before = found.predicted[0], mixing[users] = { 0.5, 0, 0 };
    const combiner_input mixed{ block.input().samples, block.input().state, mixing };
    receiver->combine(mixed, settings, found.output());
    EXPECT(near(1 / found.predicted[0], 1 / before + 0.5));

    const auto adaptive = japsic.apply(usual, { { "target_db", 10.0 } }, net->size());
    receiver->combine(block.input(), adaptive, found.output());
    const adaptation_report* report = receiver->adaptation();
    EXPECT(report && report->reached && report->searches == 1);
    EXPECT(report &&
           report->choice().at("mu") == option_value(int64_t(*report->settings.mu)));
}

void use_distributed_analysis(const network::sptr& net)
{
    const receiver_type& type = find_receiver("lmr");
    distributed_analysis analysis(net, type, type.defaults(net->size()));
    std::vector<cdouble> local(users * antennas);
    for (uint64_t number = 0; number < 20; ++number) {
        const link_block block(net, number);
        analysis.add(block.state.data(), block.truth.data(), local.data());
    }
    EXPECT(std::abs(local[0]) > 0);
    EXPECT(distance(analysis.sinr(), std::vector<double>{ 4.346, 6.384, 3.946 }) < 1e-5);
    EXPECT(refuses([&] { distributed_analysis(net, find_receiver("mmse"), {}); }));
}

void use_meters(const network::sptr& net, const link_block& block)
{
    const detection found = detect(net, block, find_receiver("mmse"));
    sinr_meter meter(net->size());
    float sinr[users];
    EXPECT(meter.can_measure() && meter.measure(found.x.data(), block.data.data(), sinr));
    EXPECT(std::abs(sinr_to_db(sinr[0]) - sinr_to_db(found.predicted[0])) < 3);

    tally collected(net->size(), "measured");
    const float known[users] = { 1, 3, 7 };
    EXPECT(collected.add(known) && collected.latest().sinr[1] == 3);
    const figures mean = collected.average();
    EXPECT(mean.kind == "measured" && mean.blocks == 1 && near(bits_per_symbol(7), 3));
    EXPECT(near(mean.sum_se, 6.0 * symbols / tau_c) &&
           near(mean.user_se[0], mean.sum_se / 6));

    samples flipped = found.x;
    flipped[0] = -flipped[0];
    error_counter errors(net->size());
    EXPECT(errors.add(*net, flipped.data(), block.data.data(), found.variance.data()));
    EXPECT(errors.of_all().at("bit_errors") == 2 && errors.of_user(1).at("ber") == 0);
}

void use_demapper(const network::sptr& net, const link_block& block)
{
    const constellation qam("qam16");
    EXPECT(qam.bits() == 4 && qam.side() == 4 && qam.decide(qam.points()[9]) == 9);
    EXPECT(make_constellations({ "qpsk", "qam64" })[1].points().size() == 64);
    EXPECT(modulation_names().size() >= 4);

    const float variance = 0.01f;
    demapper soft(1);
    soft.observe(qam, { &qam.points()[9] }, { &variance, 0 });
    float llrs[4], doubt;
    cfloat mean;
    soft.llrs(llrs);
    soft.moments({ &mean }, &doubt);
    EXPECT(llrs[0] > 0 && llrs[1] < 0 && llrs[2] < 0 && llrs[3] > 0);
    EXPECT(std::abs(mean - qam.points()[9]) < 1e-3 && doubt < 1e-3);

    demapper scratch(symbols);
    const std::vector<float> variances(symbols * users, variance);
    std::vector<float> bits(2 * symbols);
    EXPECT(usable_soft_symbols(block.data.data(), variances.data(), variances.size()));
    EXPECT(user_llrs(*net, 1, scratch, block.data.data(), variances.data(), bits.data()));
    EXPECT(2 * (bits[0] > 0) + (bits[1] > 0) == net->qam(1).decide(block.data[1]));
}

void use_radios(const network::sptr& net, const link_block& block)
{
    network_spec spec = plain_spec();
    for (size_t k = 0; k < users; ++k)
        for (const impairment_key& key : impairment_keys)
            spec.user_impairments.push_back(key.none);
    spec.user_impairments[size_t(impairment::phase)] = 90;
    const impairment_table table{ radio_side::user, spec.user_impairments };
    EXPECT(table.radios() == users && table.most(impairment::phase) == 90);
    EXPECT(table.key(impairment::outage) == "user_outage" &&
           !table.has(impairment::outage));
    EXPECT(network(spec).impairments(radio_side::user).at(0, impairment::phase) == 90);
    EXPECT(network(spec).spec().ap_impairments.empty());
    impairer radios(*net, table, seed);
    samples turned = block.sent;
    radios.apply(0, turned.data());
    EXPECT(std::abs(turned[0] - cfloat(0, 1) * block.sent[0]) < 1e-4);
    EXPECT(near(radios.gains_in_middle(0)[0].imag(), 1));

    samples drifting = block.data;
    for (size_t i = 0; i < drifting.size(); ++i)
        drifting[i] *= std::polar(1.0f, 0.5f * i / drifting.size());
    const float sinr[users] = { 100, 100, 100 };
    EXPECT(phase_tracker(net).track(drifting.data(), sinr, drifting.data()) == 0);
    EXPECT(distance(drifting, block.data) < 0.005);

    const quantiser eight_bits(8, per_ap);
    std::vector<uint8_t> bytes(eight_bits.bytes(tau_c, antennas));
    EXPECT(bytes.size() == 4 * aps + 2 * tau_c * antennas);
    samples back(block.received.size());
    eight_bits.pack(dense(block.received.data(), tau_c, antennas), bytes.data());
    EXPECT(eight_bits.unpack(bytes.data(), dense(back.data(), tau_c, antennas)));
    EXPECT(distance(back, block.received) > 0 && distance(back, block.received) < 1e-3);
}

void use_ofdm()
{
    const auto net = shared(ofdm_spec());
    const ofdm_format& format = net->require_ofdm("a test");
    format.check();
    EXPECT(format == *ofdm_spec().ofdm && format.sample_rate_hz() == 960e3);
    const size_t blocks = net->frame_blocks(), length = net->frame_samples();
    EXPECT(blocks == 4 && length == 2 * 16 + 11 * 72);
    EXPECT(slot_layout(format, net->size()).symbols.size() == 10);
    EXPECT(net->slot()->sync.at(0).start == 16 + 8);

    samples data(blocks * symbols * users), sent(blocks * tau_c * users);
    for (size_t b = 0; b < blocks; ++b) {
        make_data(*net, seed, b, &data[b * symbols * users]);
        insert_pilots(*net, &data[b * symbols * users], &sent[b * tau_c * users]);
    }
    samples slot(length * users), stream((100 + length) * antennas);
    EXPECT(ofdm_modulator(net).modulate(sent.data(), slot.data()) == 0);
    EXPECT(channel(net, seed).transmit(0, slot.data(), &stream[100 * antennas]));

    burst_finder finder(net);
    for (size_t fed = 0; fed < 100 + length && !finder.ready();)
        fed += finder.feed(&stream[fed * antennas], 100 + length - fed);
    finder.flush();
    EXPECT(finder.ready() && finder.start() == 100 && !finder.cut_short());
    samples aligned(length * antennas), received(blocks * tau_c * antennas);
    finder.write(aligned.data());
    ofdm_demodulator(net).demodulate(aligned.data(), received.data());

    link_block first(shared(plain_spec()), 0);
    first.received.assign(received.begin(), received.begin() + tau_c * antennas);
    float mixing[users];
    estimator(net).estimate(received.data(), 0, { first.state.data(), nullptr, mixing });
    EXPECT(distance(detect(net, first, find_receiver("mmse")).x, first.data) < 0.02);
}

void use_tools()
{
    workers team(3);
    std::vector<size_t> squares(100);
    team.run(squares.size(),
             [&](size_t index, size_t) { squares[index] = index * index; });
    EXPECT(team.size() == 3 &&
           std::accumulate(squares.begin(), squares.end(), 0) == 328350);
    EXPECT(refuses([] { workers(max_threads + 1); }));

    cmatrix<float> identity(3, 3);
    identity.set_identity();
    EXPECT(identity.block(1, 1, 2, 2)[1][1] == cfloat(1) && round_up(9, 4) == 12);

    const std::vector<std::string> targets = vector_targets();
    set_vector_target(targets.back());
    EXPECT(vector_target() == targets.back());
    set_vector_target(targets.front());
}

} // namespace

void use_kernels()
{
    const auto net = shared(plain_spec());
    const link_block block(net, 0);
    use_network();
    use_every_field();
    use_estimators(net, block);
    use_receivers(net, block);
    use_settings(net, block);
    use_distributed_analysis(net);
    use_meters(net, block);
    use_demapper(net, block);
    use_radios(net, block);
    use_ofdm();
    use_tools();
}
