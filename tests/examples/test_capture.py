# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding an 802.11 capture, real or made here."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import cellfree

from support import ROOT, outside_data

USED = np.r_[1:27, 38:64]
TONES, TONE_VALUES = [7, 21, 43, 57], np.array([1, 1, -1, 1])
DATA = np.setdiff1d(USED, TONES)
LEVELS = np.array([-3, -1, 1, 3]) / 10**0.5
TRAINING = np.zeros(64)
TRAINING[USED] = np.real(cellfree.Ofdm.wifi(2).sync)


def decode(recording, folder):
    without_screen = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    return subprocess.run(
        [sys.executable, ROOT / "examples" / "renew_uplink.py", recording, folder / "out.npy"],
        capture_output=True,
        text=True,
        timeout=60,
        env=without_screen,
    )


def error_db(errors):
    return 10 * np.log10((abs(errors) ** 2).mean((0, 1)))


def nearest_error_db(symbols):
    points = (LEVELS[:, None] + 1j * LEVELS).ravel()
    return error_db(abs(symbols[..., None] - points).min(-1))


def zero_force(samples, start, count):
    """Least squares, zero forcing, and each symbol's phase from its tones."""

    def spectra(offsets):
        return np.fft.fft([samples[start + at : start + at + 64] for at in offsets], axis=1)

    h = (spectra([32, 192]) + spectra([96, 256])) / 2 * TRAINING[:, None]
    y = spectra(336 + 80 * np.arange(count))
    z = np.einsum("bka,tba->tbk", np.linalg.pinv(h.transpose(1, 2, 0)), y)
    phase = np.angle((z[:, TONES] * TONE_VALUES[:, None]).sum(1))
    return (z * np.exp(-1j * phase)[:, None])[:, DATA]


def capture(lead=200, count=42, tail=90, snr_db=20, degrees=(30, -50), delays=(0, 0), antennas=8):
    """Samples [time, antenna], and the data in them. `degrees` is the turn over the burst."""
    rng = np.random.default_rng(lead)
    data = rng.choice(LEVELS, (count, 48, 2)) + 1j * rng.choice(LEVELS, (count, 48, 2))
    grid = np.zeros((count, 64, 2), complex)
    grid[:, DATA], grid[:, TONES] = data, TONE_VALUES[:, None]
    payload = np.fft.ifft(grid, axis=1, norm="ortho")[:, np.r_[48:64, :64]].reshape(-1, 2)
    field = np.tile(np.fft.ifft(TRAINING, norm="ortho"), 3)[32:, None]
    sent = np.vstack([np.zeros((lead, 2)), np.kron(np.eye(2), field), payload, np.zeros((tail, 2))])
    sent *= np.exp(1j * np.radians(degrees) * np.linspace(0, 1, len(sent))[:, None])
    samples = rng.normal(0, 10 ** (-snr_db / 20) / 2**0.5, (len(sent), 2 * antennas)).view(complex)
    for user, antenna in np.ndindex(2, antennas):
        taps = rng.normal(0, 0.5**0.5, 6).view(complex) * [0.9, 0.4, 0.15]
        taps = np.r_[np.zeros(delays[user]), taps]
        samples[:, antenna] += np.convolve(sent[:, user], taps)[: len(sent)]
    return samples, data


def save(samples, folder):
    samples.astype("<c8").tofile(folder / "r.sigmf-data")
    facts = {"core:datatype": "cf32_le", "core:version": "1.2.0"}
    metadata = {"global": facts | {"core:num_channels": samples.shape[1]}}
    (folder / "r.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "r.sigmf-meta"


def test_the_real_capture_is_decoded_better_than_by_zero_forcing(tmp_path):
    path = outside_data("renew") / "uplink_8x2.sigmf-meta"
    done = decode(path, tmp_path)
    assert done.returncode == 0, done.stderr
    assert "44 OFDM symbols begins at sample 76" in done.stdout
    assert "predicted SINR" in done.stdout
    symbols = np.load(tmp_path / "out.npy")
    reference = zero_force(cellfree.open_recording(path).read(), 75, 44)
    np.testing.assert_allclose(nearest_error_db(reference), [-14.0, -14.2], atol=0.05)
    assert symbols.shape == (44, 48, 2)
    assert (nearest_error_db(symbols) < [-14.5, -14.7]).all()
    assert (error_db(symbols - reference) < -15).all()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("layout", "scale"),
    [
        ({}, 1e-7),
        ({"lead": 0, "tail": 0, "count": 44, "snr_db": 40}, 1),
        ({"lead": 5000, "tail": 3000, "snr_db": 6}, 1e5),
        ({"lead": 31, "degrees": (400, -250), "delays": (4, 0), "antennas": 3}, 1),
        ({"lead": 77, "count": 1}, 1),
    ],
    ids=str,
)
def test_other_captures_are_decoded_as_well_as_by_zero_forcing(layout, scale, tmp_path):
    samples, data = capture(**layout)
    done = decode(save(scale * samples, tmp_path), tmp_path)
    assert done.returncode == 0, done.stderr
    symbols = np.load(tmp_path / "out.npy")
    reference = zero_force(samples, layout.get("lead", 200), len(data))
    assert symbols.shape == data.shape
    assert (error_db(symbols - data) < error_db(reference - data) + 0.3).all()


def test_find_burst_gives_the_start_and_the_whole_symbols():
    pilots = np.repeat(np.eye(2), 2, axis=0)
    network = cellfree.Network.from_pilots(pilots, 8, tau_c=5).with_ofdm(cellfree.Ofdm.wifi(2))
    for lead in range(0, 130, 13):
        samples, _ = capture(lead, count=lead % 7 + 2, snr_db=3)
        samples[:, 2], samples[:, 5] = 0, samples[:, 5] * 1e4
        assert cellfree.find_burst(network, samples) == cellfree.Burst(lead, lead % 7 + 2)
    assert cellfree.find_burst(network, capture()[0][: 200 + 320 + 5 * 80 + 40]).symbols == 5
    assert cellfree.find_burst(network, np.zeros((0, 8))) is None

    samples, _ = capture()
    samples[-50] = 30
    assert cellfree.find_burst(network, samples).symbols == 42
    for value in (np.nan, 1e16):
        samples[150, 3] = value
        with pytest.raises(
            ValueError, match=r"sample 150 of antenna 3 = .*must be finite and below"
        ):
            cellfree.find_burst(network, samples)


WITHOUT_A_BURST = {
    "noise": lambda: capture(lead=4000)[0][:4000],
    "zeros": lambda: np.zeros((4000, 8)),
    "a few samples": lambda: capture()[0][:10],
    "data alone": lambda: capture()[0][600:],
    "training alone": lambda: capture(count=0, tail=500)[0],
    "one training field": lambda: capture()[0][360:],
}


@pytest.mark.parametrize("kind", WITHOUT_A_BURST)
def test_a_recording_without_a_burst_gets_one_clear_line(kind, tmp_path):
    done = decode(save(WITHOUT_A_BURST[kind](), tmp_path), tmp_path)
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert "no burst in" in line
    assert not list(tmp_path.glob("out.*"))


def test_the_grc_example_gives_the_scripts_symbols(tmp_path):
    recording = save(capture()[0], tmp_path)
    decode(recording, tmp_path)
    for command in (
        ["grcc", "-o", ".", ROOT / "examples" / "testbed" / "capture.grc"],
        [sys.executable, "cellfree_capture.py", "--recording", recording, "--symbols", "42"],
    ):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, done.stdout + done.stderr
    assert "predicted" in done.stdout
    symbols = np.fromfile(tmp_path / "symbols.cf32", "c8").reshape(52, 42, 2).swapaxes(0, 1)
    np.testing.assert_array_equal(symbols[:, np.isin(USED, DATA)], np.load(tmp_path / "out.npy"))
