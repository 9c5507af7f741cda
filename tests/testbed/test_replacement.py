# SPDX-License-Identifier: GPL-3.0-or-later
"""No recording or key is destroyed, or left half made, before the new one is whole."""

import contextlib
import errno
import itertools
import os
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
import zmq.auth
from gnuradio import blocks, cellfree
from gnuradio.cellfree.testbed.recorder import Recorder

from support import Graph, assert_close, command, transmit, wait_until
from support.recordings import record

NETWORK = cellfree.load_scenario("testbed", aps=2, users=1).drop()
OLD, NEW = transmit(NETWORK, 100)[1], transmit(NETWORK, 3, seed=1)[1]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def frames_in(path):
    return cellfree.open_recording(path).read().reshape(-1, *OLD.shape[1:])


def draft_in(folder):
    [draft] = folder.glob("r.cellfree-draft-*")
    return draft / "r"


@pytest.mark.parametrize(("before", "after"), [*itertools.product([False, True], repeat=2)])
def test_a_recording_converts_onto_itself(tmp_path, before, after):
    path = tmp_path / "r"
    record(NETWORK, path, OLD, per_ap=before)
    graph, source = Graph(), cellfree.sigmf_source(path)
    sink = cellfree.sigmf_sink(NETWORK, path, "ci16_le", after, overwrite=True)
    graph.connect(source, sink)
    graph.complete()
    source.raise_error()
    sink.raise_error()
    assert_close(frames_in(path), OLD, 2e-3)
    assert len(list(tmp_path.iterdir())) == (5 if after else 2)
    with pytest.raises(ValueError, match=r"has been replaced|No such file"):
        source.recording.read()


def test_a_sink_that_never_runs_leaves_nothing(tmp_path):
    cellfree.sigmf_sink(NETWORK, tmp_path / "r")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("converts", [True, False])
def test_a_flowgraph_that_is_stopped_before_its_end_keeps_the_old_one(tmp_path, converts):
    record(NETWORK, tmp_path / "r", OLD)
    before, graph = contents(tmp_path), Graph()
    sink = cellfree.sigmf_sink(NETWORK, tmp_path / "r", overwrite=True)
    throttle = blocks.throttle(16, 2000)
    throttle.set_max_noutput_items(200)
    emulated = cellfree.user_source(NETWORK, blocks=1000), cellfree.channel_emulator(NETWORK)
    graph.connect(
        *([cellfree.sigmf_source(tmp_path / "r")] if converts else emulated), throttle, sink
    )
    graph.start()
    wait_until(lambda: sink.counts()["blocks"])
    graph.stop()
    graph.join()
    assert contents(tmp_path) == before
    with pytest.raises(RuntimeError, match="keeps its old recording, because the run was stopped"):
        sink.raise_error()


def test_a_run_whose_source_fails_keeps_both_recordings(tmp_path):
    record(NETWORK, tmp_path / "r", NEW)
    record(NETWORK, tmp_path / "input" / "i", OLD)
    before, graph = contents(tmp_path), Graph()
    source = cellfree.sigmf_source(tmp_path / "input" / "i")
    os.truncate(tmp_path / "input" / "i.sigmf-data", OLD[:70].nbytes)
    sink = cellfree.sigmf_sink(NETWORK, tmp_path / "r", overwrite=True)
    graph.connect(source, blocks.copy(16), sink)
    graph.complete()
    assert contents(tmp_path) == before
    assert "sigmf_source has failed; the 70 new blocks are in" in sink.notes()[0]
    np.testing.assert_array_equal(frames_in(draft_in(tmp_path)), OLD[:70])
    record(NETWORK, tmp_path / "r", OLD, overwrite=True)
    assert not list(tmp_path.glob("*draft*"))


def test_an_endless_run_replaces_the_old_one_when_it_is_stopped(tmp_path):
    record(NETWORK, tmp_path / "r", NEW)
    graph, sink = Graph(), cellfree.sigmf_sink(NETWORK, tmp_path / "r", overwrite=True)
    graph.connect(cellfree.user_source(NETWORK), cellfree.channel_emulator(NETWORK), sink)
    graph.start()
    wait_until(lambda: sink.counts()["blocks"] > 3)
    np.testing.assert_array_equal(frames_in(tmp_path / "r"), NEW)  # As a kill would leave it
    graph.stop()
    graph.join()
    np.testing.assert_array_equal(frames_in(tmp_path / "r")[:4], OLD[:4])


def test_ctrl_c_before_the_last_block_keeps_the_old_recording(tmp_path, start):
    record(NETWORK, tmp_path / "r", NEW)
    before = contents(tmp_path)
    options = "--receiver=mf --set=tau_c=20 --blocks=100000000 --overwrite --record"
    process = start("run", "testbed", *options.split(), tmp_path / "r")
    wait_until(lambda: any(file.stat().st_size for file in tmp_path.glob("*/r.sigmf-data")))
    process.send_signal(signal.SIGINT)
    said = process.communicate(timeout=30)[1]
    assert (process.returncode, contents(tmp_path)) == (130, before)
    assert f"new blocks are in {draft_in(tmp_path)}" in said


def test_a_full_disk_keeps_the_old_recording(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    record(NETWORK, tmp_path / "r", NEW)
    before = contents(tmp_path)
    done = command(
        "run", "testbed", "--overwrite", "--record", tmp_path / "r", preexec_fn=limit_files
    )
    assert (done.returncode, contents(tmp_path)) == (1, before)
    assert f"first 39 blocks, and {tmp_path / 'r'} is unchanged" in done.stderr


@pytest.mark.parametrize("per_ap", [False, True])
def test_a_death_at_any_step_of_the_exchange_leaves_one_whole(tmp_path, monkeypatch, per_ap):
    def dying(function):
        def call(*args, **options):
            if next(countdown) <= 0:
                raise SystemExit
            return function(*args, **options)

        return call

    found = []
    for step in itertools.count():
        path = tmp_path / str(step) / "r"
        record(NETWORK, path, OLD[:2], per_ap=not per_ap)
        recorder = Recorder(NETWORK, path, "cf32_le", per_ap, None, None, None, True)
        for number, frame in enumerate(NEW):
            recorder.take(number, None, frame, None)
        countdown = itertools.count(step, -1)
        with monkeypatch.context() as patch, contextlib.suppress(SystemExit):
            for name in ("rename", "replace", "unlink", "rmdir"):
                patch.setattr(Path, name, dying(getattr(Path, name)))
            recorder.pause()
            break
        found.append(len(frames := frames_in(path)))
        np.testing.assert_array_equal(frames, NEW if len(frames) == 3 else OLD[:2])
        record(NETWORK, path, OLD[:1], overwrite=True)
        assert (len(frames_in(path)), len(list(path.parent.iterdir()))) == (1, 2)
    assert found == sorted(found)
    assert {*found} == {2, 3}


def test_keys_are_made_all_or_none(tmp_path, monkeypatch):
    def room_for_one_pair(folder, name, create=zmq.auth.create_certificates):
        if name == "ap":
            raise OSError(errno.ENOSPC, "No space left on device")
        return create(folder, name)

    with monkeypatch.context() as patch:
        patch.setattr(zmq.auth, "create_certificates", room_for_one_pair)
        with pytest.raises(ValueError, match="No space left"):
            cellfree.make_keys(tmp_path)
    assert not list(tmp_path.iterdir())
    cellfree.make_keys(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="exists already"):
        cellfree.make_keys(tmp_path)
    assert (len(before), contents(tmp_path)) == (4, before)
