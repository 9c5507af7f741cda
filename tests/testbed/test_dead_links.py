# SPDX-License-Identifier: GPL-3.0-or-later
"""Links that fall silent without closing, with the limits shortened."""

import contextlib
import select
import socket
import threading
import time

import pytest
from gnuradio.cellfree.testbed import gatherer, sockets
from gnuradio.cellfree.testbed.lossless import LosslessGatherer
from gnuradio.cellfree.testbed.real_time import RealTimeGatherer
from gnuradio.cellfree.testbed.sender import Sender

from support import transmit, wait_until
from support.fronthaul import ANY_PORT

DEAD_S = 1.0


@pytest.fixture(autouse=True)
def _short_limits(monkeypatch):
    monkeypatch.setattr(sockets, "PING_MS", 200)
    monkeypatch.setattr(sockets, "DEAD_MS", int(1000 * DEAD_S))
    monkeypatch.setattr(gatherer, "SILENT_S", 0.8 * DEAD_S)


@pytest.fixture
def closing():
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


class Cable:
    """A relay on loopback. Once pulled, it passes nothing more on the connections that it has."""

    def __init__(self, address):
        self._door, self._port = socket.create_server(("127.0.0.1", 0)), address.split(":")[-1]
        self.address, self._other_end, self._all = self._door.getsockname()[1], {}, [self._door]
        self._thread, self._closed = threading.Thread(target=self._relay, daemon=True), False
        self._thread.start()

    def pull(self):
        self._other_end = {}

    def close(self):
        self._closed = True
        self._thread.join(10)
        for end in self._all:
            end.close()

    def _relay(self):
        while not self._closed:
            ends = self._other_end
            for end in select.select([self._door, *ends], [], [], 0.02)[0]:
                if end is self._door:
                    near, far = end.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                    self._other_end = self._other_end | {near: far, far: near}
                    self._all += [near, far]
                else:
                    with contextlib.suppress(OSError):
                        ends[end].sendall(end.recv(1 << 16))


def deliver(sender, cpu, frame, number):
    """Until the CPU has a block from this number on."""

    def step():
        nonlocal number
        number += sender.take(number, None, frame)
        sender.flush()
        return cpu.next(True)

    wait_until(step)
    return number


def test_lossless_both_ends_notice_a_pulled_cable_but_not_a_pause(small, closing):
    cpu, [frame] = closing(LosslessGatherer(small, ANY_PORT, None)), transmit(small, 1)[1]
    cable = closing(Cable(cpu.address))
    sender = closing(Sender(small, cable.address, 0, None, None, None))
    number = deliver(sender, cpu, frame, 0)
    time.sleep(1.5 * DEAD_S)
    deliver(sender, cpu, frame, number)
    assert cpu.report()["disconnects"] == 0
    cable.pull()
    with pytest.raises(RuntimeError, match="APs 0 to 12 went away"):
        wait_until(lambda: cpu.next(True) and False)
    with pytest.raises(RuntimeError, match="the CPU has gone, or the link to it"):
        wait_until(lambda: sender.listen(10))


def test_in_real_time_an_ap_returns_after_a_pulled_cable(small, closing):
    cpu = closing(RealTimeGatherer(small, ANY_PORT, None, 0.01))
    cable, [frame] = closing(Cable(cpu.address)), transmit(small, 1)[1]
    sender = closing(Sender(small, cable.address, 0, None, None, None))
    number = deliver(sender, cpu, frame, 0)
    cable.pull()
    wait_until(lambda: not cpu.next(True) and cpu.missing_aps())
    assert "nothing came from APs 0 to 12" in cpu.notes["silent"]
    deliver(sender, cpu, frame, number)
    assert (cpu.missing_aps(), sender.report()["disconnects"]) == ([], 1)


def test_a_real_time_cpu_that_stalls_with_a_full_queue_gets_its_ap_back(small, closing):
    cpu = closing(RealTimeGatherer(small, ANY_PORT, None, 0.01))
    sender, [frame] = (
        closing(Sender(small, cpu.address, 0, None, None, None)),
        transmit(small, 1)[1],
    )
    number = deliver(sender, cpu, frame, 0)
    while not sender.report()["disconnects"] and number < 10_000:
        number += sender.take(number, None, frame)
        time.sleep(0.002)
    assert sender.report()["disconnects"] == 1
    back = number

    def is_back():
        nonlocal number
        number += sender.take(number, None, frame)
        return any(block[0] >= back for block in iter(lambda: cpu.next(False), None))

    wait_until(is_back)
