# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that share no clock, with their faults imposed by NumPy and not by our emulator."""

import dataclasses

import numpy as np
import pmt
from gnuradio import blocks, cellfree

from .flowgraphs import Graph

TAPS, PHASES = 24, 4096
_TIMES = np.arange(1 - TAPS // 2, TAPS // 2 + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
_FILTERS = (np.sinc(_TIMES) * np.i0(7 * np.sqrt(1 - (2 * _TIMES / TAPS) ** 2)) / np.i0(7)).astype(
    "f4"
)


def sdr(**keys):
    return cellfree.load_scenario("sdr", **keys).drop()


def at_times(samples, times):
    """A signal between its samples, with silence around it."""
    padded = np.pad(samples, TAPS)
    times = times.clip(-TAPS / 2, len(samples) + TAPS / 2 - 1)
    whole = np.floor(times).astype(int)
    phase = np.rint((times - whole) * PHASES).astype(int)
    return sum(padded[whole + TAPS // 2 + 1 + i] * _FILTERS[:, i][phase] for i in range(TAPS))


def noise(rng, count, power=1.0):
    return (
        rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(power / 2) ** 0.5
    )


@dataclasses.dataclass
class Radio:
    """Its carrier and its sample clock come from one oscillator."""

    network: cellfree.Network
    ppm: float = 0
    start_s: float = 0
    gain_db: float = 0
    dc: complex = 0

    @classmethod
    def drawn(cls, network, rng, ppm=2):
        dc = 0.1 * np.exp(2j * np.pi * rng.random())
        return cls(network, rng.uniform(-ppm, ppm), rng.uniform(0, 5e-3), rng.uniform(-40, 0), dc)

    def _carrier(self, times):
        cycles = 1e-6 * self.ppm * self.network.carrier_hz / self.network.ofdm.sample_rate_hz
        return np.exp(2j * np.pi * (cycles * times % 1).astype(np.float32))

    @property
    def _start(self):
        return self.start_s * self.network.ofdm.sample_rate_hz

    def receive(self, air):
        times = self._start + np.arange(int(len(air) - self._start)) / (1 + 1e-6 * self.ppm)
        heard = at_times(air, times) * self._carrier(times).conj() + self.dc
        return (heard * 10 ** (self.gain_db / 20)).astype(np.complex64)

    def send(self, samples, count, latency=0):
        times = np.arange(count)
        own = (times - self._start) * (1 + 1e-6 * self.ppm) - latency
        return at_times(samples, own) * self._carrier(times)


def source(samples, tags=()):
    return blocks.vector_source_c(samples, False, 1, list(tags))


def output_of(block, heard=None, count=None, tags=()):
    """Runs one block in a flowgraph of its own, and returns the sink of its samples."""
    graph, head = Graph(), blocks.head(8, count or 2**62)
    if heard is not None:
        graph.connect(source(heard, tags), block)
    graph.connect(block, head)
    sink = graph.tap(head)
    graph.complete()
    return sink


def samples_of(*arguments, **keys):
    return np.array(output_of(*arguments, **keys).data(), np.complex64)


def burst_power(samples):
    return np.mean(abs(samples[samples != 0]) ** 2)


def packets_for(rng, count, size=200):
    return [rng.bytes(rng.integers(1, size)) for _ in range(count)]


class Desk:
    """A beacon, users and APs, each with a radio of its own, and a steady channel between them."""

    def __init__(self, network, seed, seconds=0.12, snr_db=25, packets=20, ppm=2, joins_s=None):
        self.network, self.rng, self.snr_db = network, np.random.default_rng(seed), snr_db
        self.count = round(seconds * network.ofdm.sample_rate_hz)
        self.aps = [Radio.drawn(network, self.rng, ppm) for _ in range(network.aps)]
        self.users = [Radio.drawn(network, self.rng, ppm) for _ in range(network.users)]
        for user, start_s in (joins_s or {}).items():
            self.users[user].start_s = start_s
        self.sent = [packets_for(self.rng, packets) for _ in self.users]
        beacon = samples_of(cellfree.beacon_source(network), count=self.count)
        self.power = burst_power(beacon)
        self.beacon = self.aps[0].send(beacon, self.count)
        self.outputs = [self._transmit(user) for user in range(network.users)]
        self.radiated = [
            r.send(x, self.count) for r, x in zip(self.users, self.outputs, strict=True)
        ]
        self.channel = noise(self.rng, network.antennas * network.users).reshape(-1, network.users)

    def _noise(self):
        return noise(self.rng, self.count, self.power * 10 ** (-self.snr_db / 10))

    def _transmit(self, user):
        transmitter = cellfree.user_transmitter(self.network, user)
        for packet in self.sent[user]:
            transmitter.send(packet)
        return samples_of(transmitter, self.users[user].receive(self.beacon + self._noise()))

    def streams(self):
        """[antenna]: what the APs' radios deliver. They hear the beacon too, and louder."""
        return [
            self.aps[antenna // self.network.antennas_per_ap].receive(
                gains @ self.radiated + 3 * self.beacon + self._noise()
            )
            for antenna, gains in enumerate(self.channel)
        ]


def pdus_in(sink):
    """(user, number, bytes)"""
    pdus = [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())]
    return [(meta["user"], meta["number"], bytes(data)) for meta, data in pdus]


class Cpu(Graph):
    """A cpu_receiver on these streams, or on these blocks."""

    def __init__(self, network, streams, tags=None, **keys):
        super().__init__()
        self.receiver = cellfree.cpu_receiver(network, **keys)
        self.users = network.users
        self.sources = [
            source(stream, (tags or {}).get(port, ())) if isinstance(stream, np.ndarray) else stream
            for port, stream in enumerate(streams)
        ]
        for port, block in enumerate(self.sources):
            self.connect(block, (self.receiver, port))
        self.out, self.report = blocks.message_debug(), blocks.message_debug()
        self.msg_connect(self.receiver, "out", self.out, "store")
        self.msg_connect(self.receiver, "report", self.report, "store")

    def packets(self):
        pdus = pdus_in(self.out)
        return [[data for user, _, data in pdus if user == k] for k in range(self.users)]

    def reports(self):
        return [
            pmt.to_python(self.report.get_message(i)) for i in range(self.report.num_messages())
        ]
