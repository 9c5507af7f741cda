# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets between radios that share no clock, with faults that the tests impose themselves."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree, channels, gr

from support import Graph, wait_until
from support.air import Cpu, Desk, Radio, burst_power, noise, packets_for, samples_of, sdr, source
from support.flowgraphs import tag

NETWORK = sdr()
SLOT, RATE = NETWORK.frame_samples, NETWORK.ofdm.sample_rate_hz


@pytest.fixture(scope="module")
def desk():
    """Its users' queues last beyond the 150th slot."""
    return Desk(NETWORK, 5, seconds=0.25, packets=100)


@pytest.fixture(scope="module")
def streams(desk):
    return desk.streams()


def slots_of(cpu):
    return [report["slot"] for report in cpu.reports()]


def failed_slots(cpu, after=20):
    reports = [report for report in cpu.reports() if report["slot"] > after]
    return [report["slot"] for report in reports if report["bler"]]


def rx_time(offset, seconds):
    whole = pmt.from_uint64(int(seconds))
    return tag(offset, "rx_time", pmt.make_tuple(whole, pmt.from_double(seconds % 1)))


def test_the_preset_is_as_promised():
    assert (NETWORK.carrier_hz, RATE, NETWORK.gain_db) == (2.4e9, 2.5e6, None)
    assert not NETWORK.needs_feedback
    assert sorted(sdr(users=5).pilot_index) == [*range(5)]
    for network in (NETWORK, sdr(aps=8, users=4)):
        assert min(cellfree.LinkAdapter(network).grant().payload_bits) / network.frame_s > 5e5


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.unsanitized)])
def test_six_aps_get_two_users_packets_and_all_lock_within_50_ms(seed):
    network = sdr(aps=6)
    desk = Desk(network, seed)
    cpu = Cpu(network, desk.streams()).complete()
    assert cpu.packets() == desk.sent
    assert all(abs(output).max() <= 1 for output in desk.outputs)
    first_sent = [np.flatnonzero(output)[0] for output in desk.outputs]
    assert max(first_sent) < 0.05 * RATE
    assert slots_of(cpu)[0] * SLOT < min(first_sent) + 0.01 * RATE
    first_packet = next(report["slot"] for report in cpu.reports() if report["goodput"])
    assert first_packet * SLOT > min(first_sent) + 0.05 * RATE - SLOT

    status = cpu.receiver.status()
    assert status["problems"] == []
    for radio, found in zip(desk.aps, status["aps"], strict=True):
        ppm = radio.ppm - desk.aps[0].ppm
        assert found["offset_hz"] == pytest.approx(-2400 * ppm, abs=20)
        assert found["clock_ppm"] == pytest.approx(ppm, abs=1)
        assert found["start_s"] == pytest.approx(desk.aps[0].start_s - radio.start_s, abs=2e-6)
    assert all(22 < user["decoded_sinr_db"] < 40 for user in status["users"])


@pytest.mark.unsanitized
def test_faults_from_stock_blocks_in_one_flowgraph():
    def radio(ppm, sign, noise_rms=0, seed=1):
        cycles = sign * ppm * 1e-6 * NETWORK.carrier_hz / RATE
        return channels.channel_model(noise_rms, cycles, 1 + sign * ppm * 1e-6, [1, 0.2j], seed)

    rng = np.random.default_rng(2)
    sums = [blocks.add_cc() for _ in range(NETWORK.aps)]
    ends = [blocks.add_const_cc(0.3 * ap) for ap in range(NETWORK.aps)]
    cpu, sent = Cpu(NETWORK, ends), [packets_for(rng, 20) for _ in range(2)]
    beacon = cellfree.beacon_source(NETWORK, slots=90)
    users = [cellfree.user_transmitter(NETWORK, user) for user in range(2)]
    for user, ppm in enumerate([2, -2]):
        for packet in sent[user]:
            users[user].send(packet)
        cpu.connect(beacon, radio(ppm, -1, 0.01, user + 1), users[user], air := radio(ppm, 1))
        for total, gain in zip(sums, noise(rng, NETWORK.aps), strict=True):
            cpu.connect(air, blocks.multiply_const_cc(complex(gain)), (total, user))
    for ap, ppm in enumerate([0, -2, 2, 1]):
        late, gain = blocks.skiphead(8, 4000 * ap), blocks.multiply_const_cc(10 ** (-ap / 1.5))
        cpu.connect(sums[ap], radio(ppm, -1, 0.015, ap + 5), late, gain, ends[ap])
    assert cpu.complete().packets() == sent


@pytest.mark.parametrize(("lost", "is_tagged"), [(37, False), (50_000, False), (50_000, True)])
def test_an_overflow_of_one_ap_costs_only_its_part_in_the_slots_it_touches(
    desk, streams, lost, is_tagged
):
    at = 70 * SLOT + 2000 + round((desk.aps[0].start_s - desk.aps[1].start_s) * RATE)
    cut = [streams[0], np.delete(streams[1], slice(at, at + lost)), *streams[2:]]
    tags = {1: [rx_time(0, 7.5), rx_time(at, 7.5 + (at + lost) / RATE)]} if is_tagged else None
    whole, cpu = Cpu(NETWORK, streams).complete(), Cpu(NETWORK, cut, tags).complete()
    assert cpu.packets() == desk.sent
    assert slots_of(cpu) == slots_of(whole)
    assert failed_slots(cpu) == []
    counts = cpu.receiver.counts()
    assert 0 < counts["absences"] - whole.receiver.counts()["absences"] <= lost // SLOT + 2
    assert counts["gaps"] == is_tagged


def test_slots_that_all_aps_lose_do_not_shift_later_numbers(desk, streams):
    silenced = [stream.copy() for stream in streams]
    for stream in silenced:
        stream[80 * SLOT : 90 * SLOT] = 0
    cpu = Cpu(
        NETWORK, [np.delete(s, slice(82 * SLOT, 87 * SLOT + 11)) for s in silenced]
    ).complete()
    whole = slots_of(Cpu(NETWORK, streams).complete())
    missing = sorted({*whole} - {*slots_of(cpu)})
    assert 6 <= len(missing) == cpu.receiver.counts()["lost_slots"] <= 11
    assert slots_of(cpu)[-1] == whole[-1]
    for got, sent in zip(cpu.packets(), desk.sent, strict=True):
        assert got == [packet for packet in sent if packet in got]
        assert got[-1] == sent[-1]
    assert cpu.receiver.counts()["lost_packets"] == 200 - sum(map(len, cpu.packets())) > 0


def test_an_ap_that_restarts_with_another_frequency_and_gain_comes_back(desk):
    before = desk.streams()
    old, desk.aps[2] = desk.aps[2], Radio(NETWORK, -2, 0.15, 30, 0.5j)
    after, desk.aps[2] = desk.streams()[2], old
    restarted = np.concatenate([before[2][: 60 * SLOT + 99], after])
    cpu = Cpu(NETWORK, [*before[:2], restarted, before[3]]).complete()
    assert cpu.packets() == desk.sent
    assert failed_slots(cpu) == []
    ap = cpu.receiver.status()["aps"][2]
    assert (ap["is_locked"], ap["locks"]) == (True, 2)


class Gate(gr.sync_block):
    """A radio that delivers its first samples, and the rest only once it is opened."""

    def __init__(self, samples, first):
        super().__init__("gate", None, [np.complex64])
        self.samples, self.end = samples, first

    def work(self, _, out):
        at = self.nitems_written(0)
        if at == len(self.samples):
            return -1
        count = min(len(out[0]), self.end - at)
        out[0][:count] = self.samples[at : at + count]
        time.sleep(0 if count else 0.01)
        return count


def test_the_others_go_on_while_an_ap_gives_no_samples(desk, streams):
    gate = Gate(streams[3], 30 * SLOT)
    cpu = Cpu(NETWORK, [*streams[:3], gate], timeout_s=0.3)
    cpu.start()
    try:
        wait_until(lambda: cpu.out.num_messages() == 200)
        assert "AP 3: no samples are coming" in cpu.receiver.status()["problems"]
    finally:
        gate.end = len(gate.samples)
        cpu.join()
    assert cpu.packets() == desk.sent
    assert cpu.receiver.counts()["stalls"] >= 1


@pytest.mark.unsanitized
def test_a_user_who_joins_late_costs_the_other_nothing():
    desk = Desk(NETWORK, 3, seconds=0.25, packets=30, joins_s={1: 0.07})
    cpu = Cpu(NETWORK, desk.streams()).complete()
    assert cpu.packets() == desk.sent
    assert not any(report["user_bler"][0] for report in cpu.reports())
    joined = (np.flatnonzero(desk.outputs[1])[0] + (0.07 - desk.aps[0].start_s) * RATE) / SLOT
    assert failed_slots(cpu)[-1] <= joined + 1


def test_packets_go_on_when_the_beacon_and_the_users_start_again(desk, streams):
    cpu = Cpu(NETWORK, [np.tile(stream, 2) for stream in streams]).complete()
    assert cpu.packets() == [2 * sent for sent in desk.sent]
    assert slots_of(cpu) == sorted(slots_of(cpu))
    assert cpu.receiver.counts()["lost_packets"] == 0
    assert all(user["bler"] < 0.05 for user in cpu.receiver.status()["users"])


def test_noise_silence_a_tone_and_nan_give_no_slot_and_say_why():
    rng, count = np.random.default_rng(0), 100 * SLOT
    tone = np.exp(0.3j * np.arange(count)).astype(np.complex64)
    spoiled = np.where(rng.random(count) < 0.01, np.nan, noise(rng, count))
    cpu = Cpu(NETWORK, [noise(rng, count), 0 * tone, tone, spoiled]).complete()
    assert cpu.reports() == []
    zeros, general = cpu.receiver.status()["problems"]
    assert zeros == "AP 1: the samples are all zero"
    assert general.startswith("no AP finds the users' slots")


@pytest.mark.parametrize(("offset_hz", "is_in_range"), [(-85e3, True), (130e3, False)])
def test_an_offset_beyond_the_range_is_reported_and_gives_no_sinr(offset_hz, is_in_range):
    desk = Desk(NETWORK, 1, packets=5, ppm=0)
    for radio in desk.aps:
        radio.ppm = -offset_hz / 2400
    cpu = Cpu(NETWORK, desk.streams()).complete()
    status = cpu.receiver.status()
    assert cpu.packets() == (desk.sent if is_in_range else [[], []])
    if not is_in_range:
        assert [user["decoded_sinr_db"] for user in status["users"]] == [None, None]
        assert "+130 kHz off, which is out of the range of 98 kHz" in status["problems"][0]


def with_shared_clock(network, offsets_hz, sent):
    rng, times = np.random.default_rng(4), np.arange(70 * network.frame_samples)
    radiated = []
    for user, hz in enumerate(offsets_hz):
        transmitter = cellfree.user_transmitter(network, user, beacon=False)
        for packet in sent[user]:
            transmitter.send(packet)
        samples = samples_of(transmitter, count=len(times))
        radiated.append(samples * np.exp(2j * np.pi * hz / RATE * times))
    gains, power = noise(rng, network.antennas * network.users), burst_power(samples) / 300
    heard = gains.reshape(-1, network.users) @ radiated
    return Cpu(network, [(x + noise(rng, len(x), power)).astype("c8") for x in heard]).complete()


def test_users_with_a_shared_clock_need_no_beacon_and_what_is_left_of_offsets_is_followed():
    network, rng = sdr(aps=2, antennas_per_ap=2), np.random.default_rng(0)
    sent = [packets_for(rng, 10) for _ in range(2)]
    cpu = with_shared_clock(network, [3180, 2820], sent)
    assert cpu.packets() == sent
    assert slots_of(cpu)[:3] == [0, 1, 2]
    status = cpu.receiver.status()
    assert status["aps"][0]["user_offset_hz"] == pytest.approx([180, -180], abs=10)
    assert status["problems"] == []


@pytest.mark.parametrize("hz", [400, 1000, 4800])
def test_users_who_are_too_far_apart_are_reported(hz):
    problems = with_shared_clock(NETWORK, [hz, -hz], [[], []]).receiver.status()["problems"]
    assert any("out of" in problem and "range" in problem for problem in problems)


@pytest.mark.parametrize("deadline_s", [None, 5])
def test_front_ends_on_remote_aps_feed_the_fronthaul(desk, streams, deadline_s):
    cpu, out = Graph(), blocks.message_debug()
    fronthaul = cellfree.fronthaul_source(NETWORK, "tcp://127.0.0.1:0", deadline_s)
    receiver = cellfree.signal_receiver(NETWORK)
    cpu.connect(fronthaul, receiver)
    cpu.msg_connect(receiver, "out1", out, "store")
    remotes, other_drop = [], cellfree.load_scenario("sdr").drop(7)
    for aps in ([0], [1, 2, 3]):
        remotes.append(graph := Graph())
        graph.front_end = cellfree.ap_front_end(other_drop, aps)
        graph.sink = cellfree.fronthaul_sink(other_drop, fronthaul.address, aps[0], len(aps))
        for port, ap in enumerate(aps):
            graph.connect(source(streams[ap][: 70 * SLOT]), (graph.front_end, port))
        graph.connect(graph.front_end, graph.sink)
    for graph in [cpu, *remotes]:
        graph.start()
    for graph in [*remotes, cpu]:
        graph.join(60)
    got = [bytes(pmt.to_python(out.get_message(i))[1]) for i in range(out.num_messages())]
    assert len(got) > 10
    assert got == desk.sent[1][: len(got)]
    assert max(fronthaul.report()["left_out"]) <= 4 * NETWORK.blocks_per_slot


def test_the_emulated_radios_have_the_networks_faults():
    network = sdr(snr_db=25, ap_oscillator_ppm=[1, -2, 0, 2], ap_start_s=[0, 1e-3, 4e-3, 2e-3])
    uplink, sent = cellfree.emulated_uplink(network), [[b"first"], [b"second"]]
    cpu = Cpu(network, [(uplink, antenna) for antenna in range(4)])
    users = [cellfree.user_transmitter(network, user) for user in range(2)]
    for user, transmitter in enumerate(users):
        transmitter.send(sent[user][0])
        heard = cellfree.emulated_beacon(network, user, real_time=False, slots=60)
        cpu.connect(heard, transmitter, (uplink, user))
    assert cpu.complete().packets() == sent
    aps = cpu.receiver.status()["aps"]
    assert [ap["offset_hz"] for ap in aps] == pytest.approx([0, 7200, 2400, -2400], abs=30)
    assert [ap["start_s"] for ap in aps] == pytest.approx(-network.ap_start_s, abs=2e-6)
    for transmitter, ppm in zip(users, network.user_oscillator_ppm, strict=True):
        assert transmitter.status()["offset_hz"] == pytest.approx(2400 * (1 - ppm), abs=10)
        assert transmitter.status()["snr_db"] == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cellfree.cpu_receiver(sdr(beacon=False)), "needs a network with a beacon"),
        (lambda: cellfree.beacon_source(sdr(beacon=False)), "needs a network with a beacon"),
        (lambda: cellfree.cpu_receiver(sdr(mcs="adaptive")), "cpu_receiver has no way for feed"),
        (lambda: cellfree.cpu_receiver(sdr(coding="none")), "cpu_receiver needs .*cod"),
        (lambda: cellfree.cpu_receiver(NETWORK, "mmse:estimator=known"), "known_gains = false"),
        (lambda: cellfree.cpu_receiver(NETWORK, timeout_s=0), "timeout_s = 0"),
        (lambda: cellfree.ap_front_end(NETWORK, [4]), r"aps\[0\] = 4"),
        (lambda: cellfree.burst_detector(NETWORK), "not for a network with a beacon"),
        (lambda: cellfree.ofdm_modulator(NETWORK), "not for a network with a beacon"),
        (lambda: cellfree.emulated_radio(NETWORK, oscillator_ppm=1e6), "oscillator_ppm"),
        (lambda: sdr(waveform="symbols"), "beacon needs waveform = ofdm"),
        (lambda: sdr(users=13), "users = 13: must be at most 12"),
        (lambda: sdr(ap_start_s=[0, 0]), "ap_start_s"),
    ],
)
def test_refusals_name_their_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
