# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode an over-the-air uplink of two users, as captured by the RENEW project.

Each user sends 802.11a's long training field in turn, and then both send 16-QAM on 64-point
OFDM. OUT.npy gets the unsliced symbols as [OFDM symbol, data bin in rising order, user], and a
PNG beside it shows both constellations. Publications that use RENEW's data must cite RENEW.
"""

import argparse
import io
import sys
from pathlib import Path

import numpy as np
from gnuradio import blocks, cellfree, gr
from gnuradio.cellfree.experiment import plotting
from gnuradio.cellfree.files import write_atomically
from numpy.typing import NDArray

USERS = 2
OFDM = cellfree.Ofdm.wifi(USERS)
PILOTS = np.repeat(np.eye(USERS), 2, axis=0)
# One array sees both users from nearly the same side, and JAPSIC then needs many stages.
STAGES = 200
# Beyond this error on the known tones, the symbols mean nothing.
WORST_TONES_DB = -3

Symbols = NDArray[np.complex64]


def network_for(antennas: int, symbols: int) -> cellfree.Network:
    """Each subcarrier is a coherence block, and each antenna an AP. No gains are known."""
    tau_c = len(PILOTS) + symbols
    network = cellfree.Network.from_pilots(PILOTS, aps=antennas, tau_c=tau_c, modulation="qam16")
    return network.with_ofdm(OFDM)


def decode(recording: cellfree.Recording, network: cellfree.Network) -> tuple[Symbols, list[float]]:
    """The first burst's symbols [OFDM symbol, subcarrier, user], and each user's predicted SINR."""
    source = cellfree.sigmf_source(recording)
    detector = cellfree.burst_detector(network)
    demodulator = cellfree.ofdm_demodulator(network)
    first_burst = blocks.head(gr.sizeof_gr_complex * network.antennas, OFDM.blocks * network.tau_c)
    # Every link of one array is strong, so learned gains would add only their own errors.
    estimator = cellfree.channel_estimator(network, estimator="ls")
    japsic = cellfree.japsic_combiner(network, mu=network.aps, stages=STAGES)
    tracker = cellfree.phase_tracker(network)
    meter = cellfree.predicted_meter(network)
    sink = blocks.vector_sink_c(USERS)

    flowgraph = gr.top_block()
    flowgraph.connect(source, detector, demodulator, first_burst, estimator, japsic, tracker, sink)
    flowgraph.connect((estimator, 1), (japsic, 1))
    flowgraph.connect((japsic, 1), (tracker, 1))
    flowgraph.connect((japsic, 1), meter)
    flowgraph.run()
    for block in (source, detector, demodulator, estimator, japsic, tracker):
        block.raise_error()
    symbols = np.array(sink.data(), np.complex64).reshape(OFDM.blocks, network.data_symbols, USERS)
    return symbols.swapaxes(0, 1), meter.average().sinr_db.tolist()


def power_db(errors: Symbols) -> NDArray[np.float64]:
    """[user]"""
    return 10 * np.log10(np.mean(abs(errors) ** 2, axis=(0, 1), dtype=float) + 1e-30)


def plot(symbols: Symbols, points: Symbols, errors_db: NDArray[np.float64]) -> bytes:
    figure, panels = plotting.panels(USERS, USERS, (4.2, 4.2))
    for user, panel in enumerate(panels):
        own, colour = symbols[..., user].ravel(), plotting.look(user)["color"]
        panel.plot(own.real, own.imag, ".", markersize=2, color=colour)
        panel.plot(points.real, points.imag, "k+")
        panel.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect=1, xlabel="I", ylabel="Q")
        panel.set_title(f"User {user}: {errors_db[user]:.1f} dB from the nearest point")
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=150)
    return png.getvalue()


def run(path: str, out: Path) -> None:
    picture = out.with_suffix(".png")
    if out.suffix != ".npy":
        raise ValueError(f"{str(out)!r} must end in .npy")
    recording = cellfree.open_recording(path)
    if recording.antennas < USERS:
        raise ValueError(f"{path!r} has one channel; two users need two antennas or more")
    burst = cellfree.find_burst(network_for(recording.antennas, 1), recording.read())
    if burst is None:
        raise ValueError(
            f"no burst in {path!r}: none of its {recording.samples:,} samples begins the "
            "users' training fields"
        )
    if not burst.symbols:
        raise ValueError(f"no burst in {path!r}: no data follow the training at {burst.start:,}")

    network = network_for(recording.antennas, burst.symbols)
    received, predicted_db = decode(recording, network)
    tones = np.flatnonzero(OFDM.tones)
    tones_db = power_db(received[:, tones] - np.array(OFDM.tones)[tones, None])
    if tones_db.min() > WORST_TONES_DB:
        raise ValueError(
            f"no burst in {path!r} that can be decoded: behind the training at {burst.start:,}, "
            f"the tones have an error of {tones_db.min():.0f} dB"
        )
    symbols, points = np.ascontiguousarray(received[:, OFDM.data_blocks]), network.points()
    errors_db = power_db(abs(symbols[..., None] - points).min(-1))

    array = io.BytesIO()
    np.save(array, symbols)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, array.getvalue())
    write_atomically(picture, plot(symbols, points, errors_db))

    print(f"A burst of {burst.symbols} OFDM symbols begins at sample {burst.start:,}.")
    for user in range(USERS):
        print(
            f"User {user}: error {errors_db[user]:.2f} dB to the nearest 16-QAM point, "
            f"{tones_db[user]:.2f} dB on the known tones; "
            f"predicted SINR {predicted_db[user]:.1f} dB"
            + (". It is not decoded." if tones_db[user] > WORST_TONES_DB else "")
        )
    print("The nearest point flatters, and the prediction leaves out the users' own distortion.")
    print(f"Wrote {out} and {picture}.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", metavar="RECORDING.sigmf-meta")
    parser.add_argument("out", metavar="OUT.npy", type=Path)
    args = parser.parse_args()
    try:
        run(args.recording, args.out)
    except (ValueError, OSError, ImportError, RuntimeError) as error:
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
