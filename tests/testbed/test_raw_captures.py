# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios' time samples in SigMF, and `cellfree replay` on them."""

import json
from datetime import datetime, timezone

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, cellfree

from support import Graph
from support.air import Desk, noise, sdr, source
from support.processes import printed

NETWORK = sdr()


@pytest.fixture(scope="module")
def samples():
    """[sample, antenna], within 1."""
    streams = Desk(NETWORK, 2, seconds=0.1).streams()
    count = min(map(len, streams))
    return np.stack([stream[:count] / abs(stream).max() / 2 for stream in streams], 1)


def record(path, samples, network=NETWORK, **keys):
    graph, sink = Graph(), cellfree.sigmf_sink(network, path, raw=True, **keys)
    for antenna, stream in enumerate(samples.T):
        graph.connect(source(stream.copy()), (sink, antenna))
    graph.complete()
    sink.raise_error()


def foreign(path, samples, rate_hz=2.5e6):
    (samples * 2**14).view(np.float32).astype("<i2").tofile(f"{path}.sigmf-data")
    facts = {"core:datatype": "ci16_le", "core:version": "1.0.0", "core:sample_rate": rate_hz}
    facts["core:num_channels"] = samples.shape[1]
    meta = {"global": facts, "captures": [{"core:sample_start": 0}], "annotations": []}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return path


def replay(*arguments):
    return json.loads(printed("replay", *arguments, "--receiver", "mmse", "--json"))


def assert_decodes(report):
    receiver = report["receivers"][0]
    assert receiver["slots"] > 50
    assert receiver["block_errors"] <= 4  # The users begin up to 5 ms apart.
    assert min(receiver["user_decoded_sinr_db"]) > 15
    assert receiver["sum_se"]["measured"] is None
    assert [ap["locks"] for ap in report["aps"]] == [1] * 4


def test_every_sample_is_kept_with_rate_frequency_and_date(tmp_path, samples):
    record(tmp_path / "raw", samples)
    theirs = sigmf.sigmffile.fromfile(tmp_path / "raw.sigmf-meta")
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), samples)
    assert theirs.get_global_field("core:sample_rate") == 2.5e6
    capture = theirs.get_captures()[0]
    assert capture["core:frequency"] == 2.4e9
    began = datetime.strptime(capture["core:datetime"], "%Y-%m-%dT%H:%M:%S.%f%z")
    assert 0 < (datetime.now(timezone.utc) - began).total_seconds() < 600
    ours = cellfree.open_recording(tmp_path / "raw")
    assert (ours.network, ours.raw_network.describe()) == (None, NETWORK.describe())
    assert not any("cut off" in note for note in ours.notes)
    assert_decodes(replay(tmp_path / "raw"))


def test_a_collection_of_integers_replays_and_replaces_an_old_one(tmp_path, samples):
    keys = {"datatype": "ci16_le", "per_ap": True, "frequency_hz": 915e6}
    record(tmp_path / "raw", samples[:1000], **keys)
    with pytest.raises(ValueError, match="exists already"):
        record(tmp_path / "raw", samples, **keys)
    record(tmp_path / "raw", samples, overwrite=True, **keys)
    np.testing.assert_allclose(cellfree.open_recording(tmp_path / "raw").read(), samples, atol=3e-5)
    last = json.loads((tmp_path / "raw_ap3.sigmf-meta").read_text())
    assert last["captures"][0]["core:frequency"] == 915e6
    assert_decodes(replay(tmp_path / "raw"))


def test_someone_elses_capture_replays_with_a_scenario(tmp_path, samples):
    path = foreign(tmp_path / "theirs", samples)
    assert_decodes(replay(path, "--scenario", "sdr"))
    table = printed("replay", path, "--scenario", "sdr")
    assert "SINR against the decoded symbols" in table
    assert "offset (Hz)" in table


def test_a_capture_without_slots_says_why(tmp_path):
    hiss = noise(np.random.default_rng(0), 4 * 50_000, 0.01).reshape(-1, 4)
    report = replay(foreign(tmp_path / "hiss", hiss), "--scenario", "sdr")
    assert report["blocks"] == 0
    assert any("no AP finds the users' slots" in note for note in report["notes"])


def test_ofdm_without_a_beacon_is_recorded_and_replayed_too(tmp_path):
    keys = {"aps": 4, "users": 2, "waveform": "ofdm", "coding": "ldpc", "mcs": 2, "snr_db": 20}
    network = cellfree.load_scenario("testbed", blocks_per_slot=4, **keys).drop()
    graph, split = Graph(), blocks.vector_to_streams(8, 4)
    sink = cellfree.sigmf_sink(network, tmp_path / "raw", raw=True)
    air = [cellfree.ofdm_modulator(network), cellfree.multipath_emulator(network)]
    graph.connect(cellfree.coded_source(network, blocks=24), *air, split)
    for antenna in range(4):
        graph.connect((split, antenna), (sink, antenna))
    graph.complete()
    receiver = replay(tmp_path / "raw")["receivers"][0]
    assert (receiver["slots"], receiver["bler"]) == (6, 0)


@pytest.mark.parametrize(
    ("rate_hz", "line", "message"),
    [
        (2.5e6, "", "give --scenario"),
        (2.5e6, "--set aps=4", "--set and --seed need --scenario"),
        (2.5e6, "--scenario sdr --set aps=6", "has 4 channels, and the scenario 6 antennas"),
        (2.5e6, "--scenario testbed", "needs waveform = ofdm"),
        (2.5e6, "--scenario sdr --set mcs=adaptive", "needs a fixed mcs"),
        (2e6, "--scenario sdr", "has 2000000 samples per second.*subcarrier_spacing_hz=31250"),
    ],
)
def test_a_scenario_that_does_not_fit_the_capture_is_refused(tmp_path, rate_hz, line, message):
    path = foreign(tmp_path / "theirs", np.zeros((10, 4), np.complex64), rate_hz)
    with pytest.raises(ValueError, match=message):
        replay(path, *line.split())


def test_raw_and_its_keys_go_together(tmp_path, small):
    for network, keys, message in [
        (small, {"raw": True}, "raw needs a network with OFDM"),
        (NETWORK, {"raw": True, "data_seed": 0}, "data_seed = 0"),
        (NETWORK, {"frequency_hz": 1e9}, "frequency_hz needs raw"),
    ]:
        with pytest.raises(ValueError, match=message):
            cellfree.sigmf_sink(network, tmp_path / "raw", **keys)
