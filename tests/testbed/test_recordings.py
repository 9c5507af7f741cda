# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: what we write, what others write, and what is left after a crash."""

import copy
import json
import os
import resource
import shutil
import tarfile
import tracemalloc

import numpy as np
import pytest
import sigmf
from gnuradio import cellfree
from gnuradio.cellfree.testbed import storage
from gnuradio.cellfree.testbed.players import Player
from gnuradio.cellfree.testbed.recorder import Recorder
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import (
    Graph,
    assert_close,
    block_tags,
    collected,
    command,
    outside_data,
    run_json,
    tag,
    tags_of,
    transmit,
    wait_until,
)
from support.coded_scenario import report_of
from support.recordings import record


def played(path, port=0):
    graph, source = Graph(), cellfree.sigmf_source(path)
    sink = graph.tap(source, port)
    graph.complete()
    source.raise_error()
    return sink


@pytest.mark.parametrize(
    "link",
    [
        "paper --set modulation=qam16",
        "book --set aps=5 --set users=4 --set speed_m_s=9 --set update_blocks=7 --set "
        "rician_k_db=3",
        "testbed --set antennas_per_ap=2 --record-per-ap",
    ],
)
def test_a_replay_gives_the_live_figures_exactly_and_sigmf_validates_it(tmp_path, link):
    receivers = ["--receiver=japsic", "--receiver=pmmse", "--receiver=mmse:refine=2"]
    path = tmp_path / "run.1"
    live, _ = run_json(
        "run", *link.split(), "--blocks=30", "--seed=3", "--record", path, *receivers
    )
    again, _ = run_json("replay", path, *receivers)
    assert again["receivers"] == live["receivers"]
    assert again["blocks"] == 30
    metadata = sorted(tmp_path.glob("*.sigmf-meta"))
    opened = [sigmf.fromfile(file) for file in metadata]
    for file in opened:
        file.validate()
    samples = np.column_stack([file.read_samples() for file in opened])
    np.testing.assert_array_equal(samples, cellfree.open_recording(path).read())
    if "per-ap" in link:
        assert len(sigmf.fromfile(f"{path}.sigmf-collection")) == len(opened) == 16
        assert cellfree.open_recording(metadata[0]).network is None
    assert not list(tmp_path.glob("*journal"))


def test_gaps_networks_and_the_users_own_data_come_back(small, tmp_path):
    other = small.with_power(7)
    data, frames = transmit(small, 4)
    numbers = [5, 6, 9, 10]
    graph, sink = Graph(), cellfree.sigmf_sink(small, tmp_path / "r", sample_rate_hz=1e6)
    graph.feed(
        sink, frames, [*block_tags(numbers, 23), tag(69, "cellfree_network", other.to_pmt())]
    )
    graph.feed((sink, 1), data, block_tags(numbers, 20))
    graph.complete()

    samples = played(tmp_path / "r.sigmf-data")
    np.testing.assert_array_equal(collected(samples, 23, 13), frames)
    assert tags_of(samples, "cellfree_block") == list(zip(range(0, 92, 23), numbers, strict=True))
    [change] = [t for t in samples.tags() if str(t.key) == "cellfree_network"]
    assert change.offset == 69
    assert cellfree.Network.from_pmt(change.value).power_mw.tolist() == [7] * 5
    np.testing.assert_array_equal(collected(played(tmp_path / "r", 1), 20, 5), data)
    assert cellfree.open_recording(tmp_path / "r").sample_rate_hz == 1e6


def test_without_sent_data_nothing_is_measured(small, tmp_path):
    record(small, tmp_path / "r", transmit(small, 3)[1])
    [receiver] = run_json("replay", tmp_path / "r", "--receiver=mmse")[0]["receivers"]
    assert receiver["sum_se"]["measured"] is None
    assert receiver["sum_se"]["predicted"] > 0


@pytest.mark.parametrize("level", [1e-6, 1, 1e6])
def test_integers_keep_their_scale_and_clipping_is_counted(small, tmp_path, level):
    frames = level * transmit(small, 5)[1]
    frames[0] = 0
    frames[3, 4, 5], frames[4, 0, 0] = 1e4 * abs(frames).max(), np.nan
    sink = record(small, tmp_path / "r", frames, datatype="ci16_le")
    recording = cellfree.open_recording(tmp_path / "r")
    assert_close(recording.read(0, 69), frames[:3].reshape(69, 13), 1e-3)
    assert sink.clipped() == 2
    assert recording.notes == [
        "2 values were clipped when they were recorded",
        "read 'r' as ci16_le: 115 samples of 13 channels at no stated rate; "
        "core:sha512 verified for 1 of 1 stream",
    ]
    assert (tmp_path / "r.sigmf-data").stat().st_size == 4 * frames.size
    sigmf.fromfile(tmp_path / "r").validate()


@pytest.mark.parametrize("layout", [[], ["--record-per-ap"]], ids=str)
def test_after_kill_9_every_whole_block_opens(tmp_path, start, layout):
    keys = ["--set=speed_m_s=3", "--set=update_blocks=20"]
    process = start("run", "testbed", *keys, "--blocks=0", "--record", tmp_path / "r", *layout)
    data_files = lambda: sorted(tmp_path.glob("*.sigmf-data"))  # noqa: E731
    wait_until(lambda: sum(file.stat().st_size for file in data_files()) > 100 * 200 * 16 * 8)
    process.kill()
    process.wait()
    whole = min(file.stat().st_size for file in data_files()) * len(data_files()) // (200 * 16 * 8)
    with data_files()[0].open("ab") as file:
        file.write(b"cut")

    report, _ = run_json("replay", tmp_path / "r")
    assert report["blocks"] == whole >= 99
    assert report["notes"][:-1] == [f"the recording was cut off; it has {whole} whole blocks"]
    (tmp_path / "r.cellfree-journal").unlink()
    assert "without r.cellfree-journal" in cellfree.open_recording(tmp_path / "r").notes[1]
    assert (
        report["receivers"] == run_json("run", "testbed", *keys, "--blocks", whole)[0]["receivers"]
    )


def test_a_full_disk_ends_the_run_and_keeps_the_whole_blocks(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000_000, 10_000_000))

    done = command("run", "--blocks=0", "--record", tmp_path / "r", preexec_fn=limit_files)
    assert (done.returncode, done.stdout) == (1, "")
    assert "r.sigmf-data: File too large; the recording keeps its first 62 blocks" in done.stderr
    assert cellfree.open_recording(tmp_path / "r").blocks == 62
    assert sigmf.fromfile(tmp_path / "r").sample_count == 62 * 200


@pytest.mark.parametrize("layout", [[], ["--record-per-ap"]], ids=str)
def test_no_recording_is_overwritten_unasked(tmp_path, layout):
    args = ["run", "testbed", "--record", tmp_path / "r"]
    run_json(*args, "--blocks=3", *layout)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = command(*args, "--blocks=2")
    assert done.returncode == 2
    assert "exists already" in done.stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    cellfree.sigmf_sink(cellfree.load_scenario("testbed").drop(), tmp_path / "r", overwrite=True)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    run_json(*args, "--blocks=2", "--overwrite")
    assert len(list(tmp_path.iterdir())) == 2
    assert cellfree.open_recording(tmp_path / "r").blocks == 2


@pytest.fixture(scope="module")
def original(small, tmp_path_factory):
    path = tmp_path_factory.mktemp("original") / "r"
    tags = [*block_tags([0, 1, 7], 23), tag(46, "cellfree_network", small.to_pmt())]
    record(small, path, transmit(small, 3)[1], tags, data_seed=0)
    return path.parent, json.loads(path.with_suffix(".sigmf-meta").read_text())


def altered(original, folder, metadata):
    shutil.copy(original[0] / "r.sigmf-data", folder)
    (folder / "r.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "r.sigmf-meta"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"core:datatype": "cf24_le"}, "core:datatype = 'cf24_le': must be complex"),
        ({"core:num_channels": 12}, "has 12 channels for 13 antennas"),
        ({"cellfree:blocks": 4}, "is truncated: it has 3 of its 4 blocks"),
        ({"core:extensions": [{"name": "cellfree", "version": "2.0.0"}]}, "has version 2.0.0"),
        ({"core:extensions": [{"name": "x", "optional": False}]}, "without the extension 'x'"),
        ({"core:extensions": []}, "no network to say where its pilots are"),
        ({"core:dataset": "../r.sigmf-data"}, "a file in the same folder"),
    ],
)
def test_a_bad_recording_is_one_line_and_status_2(original, tmp_path, change, message):
    metadata = original[1] | {"global": original[1]["global"] | change}
    done = command("replay", altered(original, tmp_path, metadata))
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("name", "per_ap"),
    [("r.sigmf-data", False), ("r_ap07.sigmf-data", True), ("r.cellfree-sent", False)],
)
def test_one_changed_byte_is_noticed(small, tmp_path, name, per_ap):
    data, frames = transmit(small, 3)
    graph, sink = Graph(), cellfree.sigmf_sink(small, tmp_path / "r", per_ap=per_ap)
    graph.feed(sink, frames)
    graph.feed((sink, 1), data)
    graph.complete()
    assert cellfree.open_recording(tmp_path / "r").blocks == 3
    content = bytearray((tmp_path / name).read_bytes())
    content[100] ^= 1
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"the data in {name} do not match .*sha512"):
        cellfree.open_recording(tmp_path / "r")
    assert cellfree.open_recording(tmp_path / "r", verify=False).blocks == 3


def test_ours_replay_from_an_archive(small, tmp_path):
    for name, per_ap in [("one", False), ("many", True)]:
        record(small, tmp_path / name, transmit(small, 3)[1], per_ap=per_ap, data_seed=0)
    with tarfile.open(tmp_path / "both.sigmf.gz", "w:gz") as archive:
        for file in tmp_path.glob("*.sigmf-*"):
            archive.add(file, f"runs/{file.name}")
    expected = report_of("replay", ["mf"], tmp_path / "one")["receivers"]
    for member in ("one", "many"):
        report = report_of("replay", ["mf"], tmp_path / "both.sigmf.gz", "--member", member)
        assert report["receivers"] == expected


def test_a_replay_that_ends_within_a_slot_is_finished_and_says_so(tmp_path):
    network = cellfree.load_scenario(
        "testbed", aps=2, users=1, waveform="ofdm", blocks_per_slot=4, modulation="qpsk"
    ).drop()
    record(network, tmp_path / "r", transmit(network, 8)[1][:7], data_seed=0)
    report = report_of("replay", ["mmse:tracking=on"], tmp_path / "r")
    assert (report["blocks"], report["interrupted"]) == (4, False)
    assert "3 recorded blocks are left out" in report["notes"][-1]


def test_an_old_sigmf_package_is_named_as_the_cause(small, original, monkeypatch, tmp_path):
    monkeypatch.setattr(sigmf, "__version__", "1.2.12")
    with pytest.raises(ImportError, match=r"sigmf 1\.3 or later, and this is 1\.2\.12"):
        cellfree.open_recording(original[0] / "r")
    with pytest.raises(ImportError, match=r"sigmf 1\.3 or later"):
        cellfree.sigmf_sink(small, tmp_path / "r")


@pytest.mark.unsanitized
def test_moving_users_are_recorded_and_replayed_in_flat_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "CHUNK_BYTES", 1 << 14)
    network = cellfree.load_scenario("paper", tau_c=20, speed_m_s=3, update_blocks=1).drop()
    networks, frame = [network.at(i) for i in range(3)], np.ones((20, 100), np.complex64)

    def peak(blocks):
        path = tmp_path / str(blocks)
        tracemalloc.start()
        recorder = Recorder(network, path, "cf32_le", False, None, None, None, False)
        for number in range(blocks):
            recorder.take(number, networks[number % 3], frame, None)
        recorder.pause()
        player = Player(cellfree.open_recording(path), network)
        player.next(False)
        for number in range(1, blocks):
            assert (player.next(False)[1].gain_db == networks[number % 3].gain_db).all()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(50) < 1.5 * peak(5)


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 30)
    | st.integers()
    | st.floats()
    | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=500, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data(), ours=st.booleans(), junk=JUNK, delete=st.booleans())
def test_any_metadata_opens_whole_or_is_refused(original, tmp_path, data, ours, junk, delete):
    root = {"metadata": copy.deepcopy(original[1])}
    if not ours:
        root["metadata"]["global"]["core:extensions"] = []
    *parents, last = data.draw(st.sampled_from(list(places(root))[1:]))
    holder = root
    for key in parents:
        holder = holder[key]
    holder[last] = junk
    if delete and parents:
        del holder[last]
    try:
        recording = cellfree.open_recording(altered(original, tmp_path, root["metadata"]))
    except ValueError as refusal:
        assert "r.sigmf-meta" in str(refusal)  # noqa: PT017
        assert "\n" not in str(refusal)  # noqa: PT017
    else:
        assert recording.read().shape == (recording.samples, recording.antennas)


def test_the_renew_recording_plays(tmp_path):
    path = outside_data("renew") / "uplink_8x2.sigmf-meta"
    expected = (
        np.fromfile(path.with_suffix(".sigmf-data"), "<i2").astype(float).view(complex) / 32768
    )
    np.testing.assert_array_equal(collected(played(path), 8), expected.reshape(-1, 8))
    for length, message in [(128_191, "is truncated"), (128_160, "do not match core:sha512")]:
        for file in path.parent.glob("uplink*"):
            shutil.copyfile(file, tmp_path / file.name)
        os.truncate(tmp_path / "uplink_8x2.sigmf-data", length)
        with pytest.raises(ValueError, match=message):
            cellfree.sigmf_source(tmp_path / path.name)


@pytest.mark.parametrize(
    ("datatype", "dtype", "zero", "one"),
    [
        ("cf64_le", "<f8", 0, 1),
        ("cf32_be", ">f4", 0, 1),
        ("ci8", "i1", 0, 128),
        ("cu8", "u1", 128, 128),
        ("ci32_be", ">i4", 0, 2**31),
    ],
)
def test_other_peoples_types_collections_and_archives(tmp_path, datatype, dtype, zero, one):
    values = np.arange(-12, 12).reshape(2, 6, 2) / 16
    for name, part in zip("ab", values, strict=True):
        (zero + one * part).astype(dtype).tofile(tmp_path / f"{name}.sigmf-data")
        metadata = {"global": {"core:datatype": datatype, "core:version": "1.0.0"}}
        (tmp_path / f"{name}.sigmf-meta").write_text(
            json.dumps(metadata | {"captures": [], "annotations": []})
        )
    sigmf.SigMFCollection(["a.sigmf-meta", "b.sigmf-meta"], base_path=tmp_path).tofile(
        tmp_path / "all"
    )
    sigmf.fromfile(tmp_path / "a").archive(str(tmp_path / "packed.sigmf"))
    sigmf.fromfile(tmp_path / "a").archive(str(tmp_path / "small.sigmf.gz"), compression="gz")
    assert cellfree.open_recording(tmp_path / "small.sigmf.gz").samples == 6
    expected = values.view(complex)[..., 0].T
    np.testing.assert_array_equal(collected(played(tmp_path / "all.sigmf-collection"), 2), expected)
    np.testing.assert_array_equal(
        cellfree.open_recording(tmp_path / "packed.sigmf").read(), expected[:, :1]
    )


def test_a_recording_with_a_citys_antennas_replays(tmp_path):
    keys = ["aps=70000", "users=3", "tau_c=8", "tau_p=3", "links_per_user=4"]
    link = ["city", *(f"--set={key}" for key in keys), "--blocks=2"]
    live, _ = run_json("run", *link, "--record", tmp_path / "city")
    replayed, _ = run_json("replay", tmp_path / "city")
    assert [r["sum_se"] for r in replayed["receivers"]] == [r["sum_se"] for r in live["receivers"]]
