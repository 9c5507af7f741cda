# SPDX-License-Identifier: GPL-3.0-or-later
"""Remote APs, as real processes and flowgraphs over loopback."""

import contextlib
import json
import re
import signal
import socket
import time
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
import zmq
from gnuradio import blocks, cellfree
from gnuradio.cellfree.testbed import frames as wire
from gnuradio.cellfree.testbed.lossless import WINDOW_BLOCKS
from gnuradio.cellfree.testbed.sender import Sender

from support import block_tags, collected, command, run_json, tags_of, transmit, wait_until
from support.fronthaul import ANY_PORT, built, header, send


@pytest.fixture(scope="module")
def testbed():
    return cellfree.load_scenario("testbed").drop()


@contextlib.contextmanager
def raw_peer(address):
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger, peer.sndtimeo, peer.sndhwm = 0, 10_000, 8
        peer.connect(address)
        yield peer


def start_cpu(start, *args):
    cpu = start("cpu", *args, "--bind", ANY_PORT, "--json")
    while "listening" not in (line := cpu.stderr.readline()):
        assert line, "the CPU ended"
    return cpu, re.search(r"tcp://\S+", line)[0]


def test_a_sender_that_is_slow_to_read_its_confirmation_still_gets_it(testbed, listen):
    cpu, [frame] = listen(testbed), transmit(testbed, 1)[1]
    sender = Sender(testbed, cpu.source.address, 0, None, None, None)
    wait_until(lambda: sender.take(0, None, frame) and sender.flush())
    read = sender.listen
    sender.listen = lambda _: None
    assert not sender.finish()
    time.sleep(0.5)
    sender.listen = read
    wait_until(sender.finish)
    assert sender.report()["confirmed"]
    cpu.join()


def test_four_processes_a_slow_cpu_and_a_late_joiner_lose_nothing(testbed, listen, start):
    cpu = listen(testbed, blocks.throttle(8 * 16, 200 * 200))
    aps = [
        lambda group=group: start(
            "ap",
            "testbed",
            "--aps",
            group,
            "--blocks=400",
            "--connect",
            cpu.source.address,
            "--json",
        )
        for group in ("0", "1-6", "7-11", "12-15")
    ]
    processes = [ap() for ap in aps[:3]]
    wait_until(lambda: cpu.source.missing_aps() == [12, 13, 14, 15])
    time.sleep(0.5)
    assert cpu.source.counts()["blocks"] == 0
    held_back = WINDOW_BLOCKS * (8 * 200 * 12 + 3 * wire.HEADER_BYTES)
    assert 0 < cpu.source.report()["bytes"] <= held_back < 400 * 8 * 200 * 12
    processes.append(aps[3]())
    for process in processes:
        printed, said = process.communicate(timeout=60)
        assert process.returncode == 0, said
        report = json.loads(printed)
        assert (report["sent_blocks"], report["confirmed"]) == (400, True)
    cpu.join()
    np.testing.assert_array_equal(collected(cpu.sink, 200, 16), transmit(testbed, 400)[1])


def test_the_cpu_command_gives_the_figures_of_one_process(start, tmp_path):
    link = [
        "testbed",
        "--seed=2",
        "--set=modulation=qpsk",
        "--set=antennas_per_ap=2",
        "--set=speed_m_s=3",
    ]
    cpu, address = start_cpu(start, *link, "--record", tmp_path / "r")
    for group in ("0-3", "4-7", "8-11", "12-15"):
        start("ap", *link, "--aps", group, "--blocks=250", "--connect", address)
    report = json.loads(cpu.communicate(timeout=60)[0])
    assert (cpu.returncode, report["interrupted"], report["transport"]["frames"]) == (
        0,
        False,
        1000,
    )
    assert report["receivers"] == run_json("run", *link, "--blocks=250")[0]["receivers"]
    assert report["receivers"] == run_json("replay", tmp_path / "r")[0]["receivers"]


def test_block_numbers_and_gaps_travel(small, listen):
    cpu, frames = listen(small), transmit(small, 4)[1]
    senders = [
        send(small, cpu.source.address, frames, block_tags([3, 4, 8, 9], 23), aps=6),
        send(small, cpu.source.address, frames[[0, 2]], block_tags([3, 8], 23), first_ap=6),
    ]
    for graph in [*senders, cpu]:
        graph.join()
    assert [number for _, number in tags_of(cpu.sink, "cellfree_block")] == [3, 4, 8, 9]
    frames[[1, 3], :, 6:] = 0
    np.testing.assert_array_equal(collected(cpu.sink, 23, 13), frames)
    assert cpu.source.report()["left_out"] == [0] * 6 + [2] * 7


@pytest.mark.parametrize("victim", ["ap", "cpu"])
def test_lossless_mode_says_when_the_other_end_dies(start, victim):
    cpu, address = start_cpu(start, "testbed")
    ap = start("ap", "testbed", "--blocks=0", "--rate=500", "--connect", address)
    assert "block" in cpu.stderr.readline()
    dying, left = (ap, cpu) if victim == "ap" else (cpu, ap)
    dying.kill()
    output, errors = left.communicate(timeout=30)
    assert (left.returncode, output) == (1, "")
    assert {"ap": "APs 0 to 15 went away", "cpu": "the CPU has gone"}[victim] in errors


def test_an_ap_that_gives_up_before_the_start_frees_its_numbers(testbed, listen, start):
    cpu = listen(testbed)
    mistyped = start("ap", "testbed", "--aps=0-8", "--blocks=5", "--connect", cpu.source.address)
    wait_until(lambda: cpu.source.report()["frames"] == 5)
    mistyped.send_signal(signal.SIGINT)
    assert mistyped.wait(20) == 130
    frames = transmit(testbed, 3, seed=1)[1]
    send(testbed, cpu.source.address, frames).join()
    cpu.join()
    np.testing.assert_array_equal(collected(cpu.sink, 200, 16), frames)


def test_an_ipc_path_is_not_taken_from_its_owner(small, listen, tmp_path):
    listen(small, address=f"ipc://{tmp_path}/cpu")
    (tmp_path / "notes").write_text("mine")
    for name in ("cpu", "notes"):
        with pytest.raises(ValueError, match="already in use"):
            cellfree.fronthaul_source(small, f"ipc://{tmp_path}/{name}")
    assert (tmp_path / "notes").read_text() == "mine"


def test_both_ends_stop_while_they_wait(small, listen, start):
    cpu = listen(small)
    ap = send(small, cpu.source.address, transmit(small, 2 * WINDOW_BLOCKS)[1], aps=1)
    wait_until(lambda: ap.sink.report()["sent_blocks"] == WINDOW_BLOCKS)
    ap.stop()
    ap.join(5)
    assert not ap.sink.report()["confirmed"]
    process, _ = start_cpu(start, "testbed")
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    report = json.loads(process.communicate(timeout=10)[0])
    assert (report["blocks"], report["interrupted"]) == (0, True)


def test_in_real_time_a_killed_ap_is_left_out_and_taken_back(testbed, listen, start):
    cpu = listen(testbed, deadline_s=0.3)

    def ap(group):
        return start(
            "ap",
            "testbed",
            "--aps",
            group,
            "--blocks=0",
            "--rate=100",
            "--connect",
            cpu.source.address,
        )

    def left_out_of_the_next(count):
        before, goal = cpu.source.report()["left_out"], cpu.source.counts()["blocks"] + count
        wait_until(lambda: cpu.source.counts()["blocks"] >= goal)
        return np.subtract(cpu.source.report()["left_out"], before)

    processes = [ap("0-11"), ap("12-15")]
    wait_until(lambda: not left_out_of_the_next(30).any())
    processes[1].kill()
    wait_until(lambda: cpu.source.missing_aps() == [12, 13, 14, 15])
    absences = left_out_of_the_next(80)
    assert absences[12:].min() > 40
    assert not absences[:12].any()
    processes[1] = ap("12-15")
    wait_until(lambda: not left_out_of_the_next(30).any())
    for process in processes:
        process.send_signal(signal.SIGINT)
    assert [process.wait(20) for process in processes] == [0, 0]
    cpu.join()

    numbers = [number for _, number in tags_of(cpu.sink, "cellfree_block")]
    received = collected(cpu.sink, 200, 16)
    present = received.any(axis=1, keepdims=True)
    assert np.all(np.diff(numbers) > 0)
    np.testing.assert_array_equal(
        received, transmit(testbed, numbers[-1] + 1)[1][numbers] * present
    )
    assert cpu.source.report()["left_out"] == (~present).sum((0, 1)).tolist()


def test_late_repeated_and_far_off_frames_are_dropped(small, listen):
    cpu, [frame] = listen(small, deadline_s=0.05), transmit(small, 1)[1]
    with raw_peer(cpu.source.address) as first, raw_peer(cpu.source.address) as second:
        for number in (10, 10, 10**9):
            first.send(built(header(small, aps=6, block=number), frame[:, :6]))
        wait_until(lambda: cpu.source.counts()["blocks"] == 1)
        second.send(built(header(small, first_ap=6, aps=7, block=10), frame[:, 6:]))
        assert second.poll(5000)
        wait_until(lambda: cpu.source.report()["late"] == 1)
    assert cpu.source.report()["mismatched"] == 2
    assert cpu.source.report()["left_out"] == [0] * 6 + [1] * 7


@pytest.mark.parametrize("deadline_s", [None, 0.05])
def test_only_an_ap_with_the_right_key_is_heard(small, listen, tmp_path, deadline_s):
    for name in ("ours", "theirs"):
        assert command("keys", tmp_path / name).returncode == 0
    assert (tmp_path / "ours/cpu.key_secret").stat().st_mode & 0o077 == 0
    assert command("keys", tmp_path / "ours").returncode == 2
    # This one knows the CPU's public key, which is no secret.
    (tmp_path / "theirs/cpu.key").write_bytes((tmp_path / "ours/cpu.key").read_bytes())
    cellfree.make_keys(tmp_path / "strangers")
    cpu, frames = (
        listen(small, deadline_s=deadline_s, keys=tmp_path / "ours"),
        transmit(small, 3)[1],
    )
    for keys in (None, tmp_path / "theirs", tmp_path / "strangers"):
        intruder = send(small, cpu.source.address, 2 * frames, keys=keys)
        intruder.join()
        with pytest.raises(RuntimeError, match="does not let this AP in"):
            intruder.sink.raise_error()
    wait_until(lambda: cpu.source.report()["unauthorised"] >= 3)
    assert cpu.source.report()["frames"] == 0
    send(small, cpu.source.address, frames, keys=tmp_path / "ours").join()
    cpu.join()
    np.testing.assert_array_equal(collected(cpu.sink, 23, 13), frames)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("--seed 1", "another network than the CPU"),
        ("--set tau_c=100", r"\(1, 100\) at the AP, and \(1, 200\) at the CPU"),
        ("--set modulation=qpsk", "another network than the CPU"),
        ("--set speed_m_s=1", "another network than the CPU"),
        ("--aps 3-4", "another sender has AP 3 already"),
        ("--aps 4-16", "--aps = '4-16'"),
        ("--bits 0", "bits = 0"),
    ],
)
def test_an_aps_mistake_is_named(testbed, listen, args, message):
    cpu = listen(testbed)
    with raw_peer(cpu.source.address) as holder:
        holder.send(header(testbed, kind=wire.Kind.HELLO, aps=4).pack())
        assert holder.poll(5000)
        done = command("ap", "testbed", "--connect", cpu.source.address, *args.split())
    assert done.returncode == 2
    assert re.search(message, done.stderr)


@pytest.mark.parametrize("deadline_s", [None, 0.05])
def test_an_ap_with_another_seed_is_refused_though_its_network_is_the_same(
    small, listen, deadline_s
):
    cpu, frames = listen(small, deadline_s=deadline_s, seed=1), transmit(small, 2)[1]
    wrong = send(small, cpu.source.address, frames, seed=0)
    wrong.join()
    with pytest.raises(RuntimeError, match="the AP has seed 0, not the 1 of the CPU"):
        wrong.sink.raise_error()
    assert cpu.source.report()["frames"] == 0
    send(small, cpu.source.address, frames).join()  # One that states none, as a radio's
    cpu.join()
    np.testing.assert_array_equal(collected(cpu.sink, 23, 13), frames)


def test_a_cpu_without_a_seed_holds_the_aps_to_one(small, listen):
    address = listen(small).source.address
    with contextlib.closing(Sender(small, address, 0, 6, None, None, 4)) as first:
        wait_until(first.join)
        with (
            contextlib.closing(Sender(small, address, 6, 7, None, None, 5)) as second,
            pytest.raises(ValueError, match="seed 5, not the 4 of APs 0 to 5"),
        ):
            wait_until(second.join)


def test_it_listens_on_a_host_name(small, listen, monkeypatch):
    address = listen(small, address="LocalHost:0").source.address
    assert address.startswith("tcp://127.0.0.1:")
    monkeypatch.setattr(socket, "getaddrinfo", Mock(side_effect=socket.gaierror("not known")))
    with pytest.raises(ValueError, match="cannot look up 'LocalHost': not known"):
        cellfree.fronthaul_source(small, "LocalHost:0")


def test_it_listens_on_loopback_unless_told_otherwise(small, listen):
    address = listen(small, address="0").source.address
    assert address.startswith("tcp://127.0.0.1:")
    assert cellfree.testbed.blocks.DEFAULT_ADDRESS.startswith("127.0.0.1:")
    with pytest.raises(ValueError, match="already in use"):
        cellfree.fronthaul_source(small, address)


@pytest.mark.parametrize("deadline_s", [None, 0.05])
def test_bad_frames_are_counted_in_bounded_memory_and_the_link_goes_on(testbed, listen, deadline_s):
    cpu, frames = listen(testbed, deadline_s=deadline_s), transmit(testbed, 2)[1]
    good = built(header(testbed), frames[0]).tobytes()
    bad = {
        "malformed": [b"", b"hello", good[:-1], header(testbed, bits=99).pack()],
        "oversized": [good + bytes(500_000)],
        "mismatched": [header(testbed, aps=2**32 - 1).pack(), good[:4] + b"\x02" + good[5:]],
    }
    before = psutil.Process().memory_info().rss
    with raw_peer(cpu.source.address) as peer:
        for frame in [frame for kind in bad.values() for frame in kind] * 1000:
            peer.send(frame)
        peer.send_multipart([good, good])
        expected = {kind: 1000 * len(sent) + (kind == "malformed") for kind, sent in bad.items()}
        wait_until(lambda: expected.items() <= cpu.source.report().items())
        peer.send(bytes(3 << 20))
        wait_until(lambda: cpu.source.report()["disconnects"] == 1)
    assert psutil.Process().memory_info().rss < before + 200e6
    send(testbed, cpu.source.address, frames).join()
    cpu.join()
    np.testing.assert_array_equal(collected(cpu.sink, 200, 16), frames)


def test_an_ap_whose_blocks_the_cpu_has_passed_says_so(testbed, listen):
    cpu = listen(testbed, deadline_s=0.01)
    with raw_peer(cpu.source.address) as other:
        other.send(built(header(testbed, aps=1, block=500), transmit(testbed, 1)[1][0, :, :1]))
        wait_until(lambda: cpu.source.counts()["blocks"] == 1)
        done = command("ap", "testbed", "--aps=1", "--blocks=100", "--connect", cpu.source.address)
    assert "the CPU is past block 100 already" in done.stderr


@pytest.mark.parametrize(("allowed", "most"), [(0, wire.SURE_BLOCKS), (64, 64)])
def test_frames_are_longer_only_for_a_cpu_that_allows_it(testbed, allowed, most):
    with zmq.Context() as context, context.socket(zmq.ROUTER) as cpu:
        cpu.linger, cpu.rcvtimeo = 0, 10_000
        port = cpu.bind_to_random_port("tcp://127.0.0.1")
        sender = Sender(testbed, f"127.0.0.1:{port}", 0, None, None, None)
        wait_until(lambda: sender.join() or cpu.poll(0))
        identity, _ = cpu.recv_multipart()
        cpu.send_multipart([identity, wire.Reply(wire.Kind.CREDIT, 200, allowed).pack()])
        wait_until(sender.join)
        assert sender.take(0, None, np.concatenate(transmit(testbed, 100)[1])) == most
