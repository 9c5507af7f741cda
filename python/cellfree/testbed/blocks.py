# SPDX-License-Identifier: GPL-3.0-or-later
"""The testbed's blocks. ZeroMQ and sigmf load only when one is made."""

import functools
import os
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks as stock
from gnuradio import gr

from .. import cellfree_python as native
from ..model.checks import listed_aps, positive, refusal
from ..model.network import Network
from .opening import open_recording
from .players import Player, StreamPlayer
from .raw_recorder import RawRecorder
from .recorder import Recorder
from .recording import Recording

DEFAULT_ADDRESS = "127.0.0.1:5590"
Location = str | os.PathLike[str]


class _RecordingSink:
    _recorder: Recorder

    def clipped(self) -> int:
        """How many values of I or Q did not fit "ci16_le"."""
        return self._recorder.clipped

    def notes(self) -> list[str]:
        """After the run: whether an old recording was kept, and where the new one is then."""
        return self._recorder.notes()


class sigmf_sink(_RecordingSink, native.ExternalSink):
    """Records the received samples as SigMF, with the network, its changes and any grants.

    In 0: A wide. In 1 (optional): the sent data, which `data_seed` makes needless.
    `per_ap` writes a collection with a file per AP. With "ci16_le", `full_scale` is the largest
    value of I or Q that is not clipped; by default eight times the first block's.
    With `overwrite`, an old recording stays until the flowgraph has ended without a failure.

    With `raw` it records radios' time samples instead, with their rate, frequency and date. It
    then has a scalar input for each antenna, and `full_scale` is 1 by default. The rate and
    `frequency_hz` are by default the network's.
    """

    def __init__(
        self,
        network: Network,
        path: Location,
        datatype: str = "cf32_le",
        per_ap: bool = False,
        data_seed: int | None = None,
        full_scale: float | None = None,
        sample_rate_hz: float | None = None,
        overwrite: bool = False,
        frequency_hz: float | None = None,
        *,
        raw: bool = False,
    ) -> None:
        native.require_network(network)
        if frequency_hz is not None:
            raise ValueError("frequency_hz needs raw = True")
        self._recorder = Recorder(
            network, path, datatype, per_ap, data_seed, full_scale, sample_rate_hz, overwrite
        )
        super().__init__("sigmf_sink", network, self._recorder, True)

    @functools.wraps(__init__)  # type: ignore[misc]
    def __new__(cls, *arguments: Any, **keys: Any) -> Any:
        # Its ports are others, and so is its class.
        if keys.pop("raw", False):
            return _raw_sigmf_sink(*arguments, **keys)
        return super().__new__(cls)

    def expect(self, blocks: int) -> None:
        """Replace no old recording with fewer blocks than these."""
        self._recorder.expected_blocks = native.natural_number("blocks", blocks)


class _raw_sigmf_sink(_RecordingSink, native.ExternalDrain):
    def __init__(
        self,
        network: Network,
        path: Location,
        datatype: str = "cf32_le",
        per_ap: bool = False,
        data_seed: None = None,
        full_scale: float | None = None,
        sample_rate_hz: float | None = None,
        overwrite: bool = False,
        frequency_hz: float | None = None,
    ) -> None:
        native.require_network(network)
        if data_seed is not None:
            raise refusal("data_seed", data_seed, "None with raw = True")
        self._recorder = RawRecorder(
            network, path, datatype, per_ap, full_scale, sample_rate_hz, overwrite, frequency_hz
        )
        super().__init__("sigmf_sink", network, self._recorder)


class sigmf_source(gr.hier_block2):
    """Plays a SigMF recording once. `recording` describes it.

    Out 0: a vector of all channels per sample; ours come with block, network and grant tags.
    Out 1 (optional), only if it has them: the sent data. `channels`, if given, is checked.
    """

    def __init__(self, path: Location | Recording, channels: int | None = None) -> None:
        self.recording = recording = path if isinstance(path, Recording) else open_recording(path)
        if channels not in (None, recording.antennas):
            raise refusal("channels", channels, f"{recording.antennas}, as in the recording")
        network, widths = recording.network, [recording.antennas]
        self.source: Any
        if network is None:
            self.source = native.ExternalStream("sigmf_source", widths[0], StreamPlayer(recording))
        else:
            self.source = native.ExternalSource("sigmf_source", network, Player(recording, network))
            widths += [network.users] * recording.has_data
        sizes = [gr.sizeof_gr_complex * width for width in widths]
        outputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        super().__init__("sigmf_source", gr.io_signature(0, 0, 0), outputs)
        for port in range(len(sizes)):
            self.connect((self.source, port), (self, port))
        if len(sizes) > 1:  # GNU Radio allows no gap among a block's connected outputs.
            self.connect(self.source, stock.null_sink(sizes[0]))

    def raise_error(self) -> None:
        self.source.raise_error()


class fronthaul_sink(native.ExternalSink):
    """Sends `aps` APs from `first_ap` on (by default all of them) to a `fronthaul_source`.

    In: A wide; the other APs' columns are ignored. `bits` quantises each of I and Q. `keys` is
    a folder from `make_keys`. To a lossless CPU, the flowgraph ends once that has every block.
    `seed` is that of an emulator's data, fading and noise, for the CPU to check.
    """

    def __init__(
        self,
        network: Network,
        address: str = DEFAULT_ADDRESS,
        first_ap: int = 0,
        aps: int | None = None,
        bits: int | None = None,
        keys: Location | None = None,
        seed: int | None = None,
    ) -> None:
        from .sender import Sender

        native.require_network(network)
        self._sender = Sender(network, address, first_ap, aps, bits, keys, seed)
        super().__init__("fronthaul_sink", network, self._sender, False, network.has_beacon)

    def report(self) -> dict[str, Any]:
        """Sent and dropped blocks, `bits_per_sample`, and whether the end was `confirmed`."""
        return self._sender.report()


class fronthaul_source(native.ExternalSource):
    """Listens for APs, and puts their frames together. Out: A wide.

    Without `deadline_s` it is lossless: it waits for every AP, and they for it. With one, a
    block goes on that long after its first frame, without the APs that are late.
    Port 0 picks a free one; `address` tells which. An AP that states another seed than `seed`,
    or than the other APs, is refused.
    """

    def __init__(
        self,
        network: Network,
        address: str = DEFAULT_ADDRESS,
        deadline_s: float | None = None,
        keys: Location | None = None,
        seed: int | None = None,
    ) -> None:
        from .lossless import LosslessGatherer
        from .real_time import RealTimeGatherer

        native.require_network(network)
        seed = None if seed is None else native.natural_number("seed", seed)
        self._gatherer = (
            LosslessGatherer(network, address, keys)
            if deadline_s is None
            else RealTimeGatherer(network, address, keys, positive("deadline_s", deadline_s))
        )
        self._gatherer.seed = seed
        self.address = self._gatherer.address
        super().__init__("fronthaul_source", network, self._gatherer, network.has_beacon)

    def report(self) -> dict[str, Any]:
        """Frames taken and dropped, the blocks that each AP was `left_out` of, and the rate."""
        return self._gatherer.report()

    def notes(self) -> list[str]:
        return list(self._gatherer.notes.values())

    def missing_aps(self) -> list[int]:
        """Those that have no sender now."""
        return self._gatherer.missing_aps()

    def close(self) -> None:
        """Give up the port, once the flowgraph has stopped."""
        self._gatherer.close()


class radio_adapter(gr.hier_block2):
    """From radios' scalar ports to received samples, aligned by their `rx_time` tags.

    In: one port per antenna of `aps`, in that order; then, with `emulated`, an emulator's A-wide
    samples for all other APs. Block 0 begins at `start_time_s`, or else at the earliest first
    sample. `noise_rms` is the radios' noise amplitude, which becomes 1. With OFDM, the
    inputs and the output are time samples, for a `burst_detector`. `sample_rate_hz` is the rate
    at the inputs, and `decimation` the factor of any stock decimator in front of them.
    """

    def __init__(
        self,
        network: Network,
        aps: Sequence[int],
        sample_rate_hz: float,
        start_time_s: float | None = None,
        noise_rms: float = 1.0,
        emulated: bool = False,
        decimation: float = 1,
    ) -> None:
        native.require_network(network)
        radios = listed_aps(aps, network.aps)
        rate, scale = (
            positive("sample_rate_hz", sample_rate_hz),
            1 / positive("noise_rms", noise_rms),
        )
        factor = positive("decimation", decimation)
        self.aligner = native.RadioAligner(network, radios, rate, start_time_s, scale, factor)
        self.mixer = native.ApMixer(network, radios) if emulated else None

        ports, wide = len(radios) * network.antennas_per_ap, gr.sizeof_gr_complex * network.antennas
        sizes = [gr.sizeof_gr_complex] * ports + [wide] * bool(emulated)
        inputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        super().__init__("radio_adapter", inputs, gr.io_signature(1, 1, wide))
        for port in range(ports):
            self.connect((self, port), (self.aligner, port))
        if self.mixer:
            self.connect((self, ports), self.mixer, self)
        self.connect(self.aligner, (self.mixer, 1) if self.mixer else self)

    def counts(self) -> dict[str, int]:
        """`blocks`, `late_starts`, `gaps`, `absences` of an AP from a block, `dropped_samples`."""
        return self.aligner.counts()

    def raise_error(self) -> None:
        self.aligner.raise_error()
        if self.mixer:
            self.mixer.raise_error()
