# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends' ZeroMQ sockets, with their limits and keys."""

import os
import re
import socket as unix
import stat
import weakref
from collections.abc import Iterator
from typing import Any

import zmq
from zmq.utils import z85
from zmq.utils.monitor import recv_monitor_message

from ..model.checks import keep_freed_memory, refusal
from . import keys as key_files

Keys = str | os.PathLike[str] | None
QUEUED_FRAMES = 64
MOMENT_MS = 50
PING_MS, DEAD_MS = 1000, 10_000
HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


def endpoint(address: object) -> str:
    """ "5590" is on loopback; "host:5590" is TCP; ZeroMQ's own tcp:// and ipc:// stay."""
    text = str(address).strip()
    if text.isdecimal():
        text = f"127.0.0.1:{text}"
    if text.startswith("ipc://"):
        return text
    found = re.fullmatch(r"(?:tcp://)?([^/\s;]+):(\d{1,5})", text)
    if not found or int(found[2]) > 65535:
        raise refusal("address", address, "a port, HOST:PORT or ipc://PATH")
    return f"tcp://{'127.0.0.1' if found[1] == 'localhost' else found[1]}:{found[2]}"


def is_local(address: str) -> bool:
    return address.startswith(("ipc://", "tcp://127.", "tcp://[::1]"))


class Socket:
    """With a context of its own, since a context has only one authenticator."""

    def __init__(self, kind: int, largest_message: int) -> None:
        keep_freed_memory()
        self._context = zmq.Context()
        self.zmq: Any = self._context.socket(kind)
        self.zmq.maxmsgsize = largest_message
        self.zmq.sndhwm = self.zmq.rcvhwm = QUEUED_FRAMES
        self.zmq.linger = 0
        self._monitor = self.zmq.get_monitor_socket(zmq.EVENT_DISCONNECTED | HANDSHAKE_FAILED)
        self._keys: set[bytes] = set()
        self._requests = self._context.socket(zmq.REP)  # ZeroMQ asks here whom to let in.
        self._poller = zmq.Poller()
        for socket in (self.zmq, self._monitor, self._requests):
            self._poller.register(socket, zmq.POLLIN)
        self.close = weakref.finalize(
            self, _close, self._context, self.zmq, self._monitor, self._requests
        )
        self.close.atexit = False  # A flowgraph's thread may still be using it then.

    def wait(self, timeout_ms: float) -> None:
        self._poller.poll(timeout_ms)

    def events(self) -> Iterator[int]:
        """Those since the last call, which also lets in the peers that have a right key."""
        while self._keys and self._requests.get(zmq.EVENTS) & zmq.POLLIN:
            version, request, *_, mechanism, key = self._requests.recv_multipart()
            status = b"200" if mechanism == b"CURVE" and key in self._keys else b"400"
            self._requests.send_multipart([version, request, status, b"", b"", b""])
        while self._monitor.get(zmq.EVENTS) & zmq.POLLIN:
            yield int(recv_monitor_message(self._monitor)["event"])

    def expect_heartbeats(self) -> None:
        """Drop a connection that has been silent for DEAD_MS, as after a pulled cable.

        Only for a socket whose queue does not fill. ZeroMQ then stops reading, takes a living
        peer for dead, and aborts the process if the peer resets the connection meanwhile.
        """
        self.zmq.heartbeat_ivl, self.zmq.heartbeat_timeout = PING_MS, DEAD_MS

    def bind(self, address: object, keys: Keys) -> str:
        """Returns the address, with the port filled in if it was 0."""
        if keys:
            self.zmq.curve_publickey, self.zmq.curve_secretkey = key_files.load(
                keys, "cpu.key_secret"
            )
            self.zmq.curve_server = True
            self._keys = {z85.decode(key) for key in key_files.admitted(keys)}
            self._requests.bind("inproc://zeromq.zap.01")
        if (target := endpoint(address)).startswith("ipc://"):
            _require_free(target.removeprefix("ipc://"))
        self.zmq.router_mandatory = True
        self._attach(self.zmq.bind, "listen on", _resolved(target))
        return str(self.zmq.last_endpoint.decode())

    def connect(self, address: object, keys: Keys) -> None:
        if keys:
            self.zmq.curve_publickey, self.zmq.curve_secretkey = key_files.load(
                keys, "ap.key_secret"
            )
            self.zmq.curve_serverkey = key_files.load(keys, "cpu.key")[0]
        self.zmq.immediate = True  # Samples must not queue up for a CPU that is away.
        self.zmq.connect_timeout = 3 * PING_MS  # TCP's own attempts grow a minute apart.
        self.zmq.rcvhwm = 0  # For the heartbeats. A CPU says little unless it is spoken to.
        self.expect_heartbeats()
        self._attach(self.zmq.connect, "connect to", endpoint(address))

    def _attach(self, attach: Any, verb: str, target: str) -> None:
        self.zmq.ipv6 = "[" in target
        if not is_local(target):  # This frees dead connections where no heartbeats do.
            self.zmq.tcp_keepalive, self.zmq.tcp_keepalive_cnt = 1, 5
            self.zmq.tcp_keepalive_idle = self.zmq.tcp_keepalive_intvl = 2
        try:
            attach(target)
        except zmq.ZMQError as error:
            raise ValueError(f"cannot {verb} {target}: {zmq.strerror(error.errno)}") from None


def _resolved(target: str) -> str:
    """ZeroMQ listens on numbers and on interfaces, but looks up no host name."""
    host, _, port = target.removeprefix("tcp://").rpartition(":")
    interfaces = [name for _, name in unix.if_nameindex()]
    if target.startswith(("ipc://", "tcp://[")) or host in ["*", *interfaces]:
        return target
    try:
        found = unix.getaddrinfo(host, None, type=unix.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot listen on {target}: cannot look up {host!r}: {error}") from None
    # IPv4 first, since that is what an AP makes of a name.
    family, *_, (number, *_) = min(found, key=lambda entry: entry[0] != unix.AF_INET)
    return f"tcp://{number}:{port}" if family == unix.AF_INET else f"tcp://[{number}]:{port}"


def _require_free(path: str) -> None:
    """ZeroMQ would take the path from whoever has it, even if that is a file."""
    if not os.path.exists(path):
        return
    with unix.socket(unix.AF_UNIX) as probe:
        if not stat.S_ISSOCK(os.stat(path).st_mode) or probe.connect_ex(path) == 0:
            raise ValueError(f"cannot listen on ipc://{path}: Address already in use")


def _close(context: Any, socket: Any, *helpers: Any) -> None:
    socket.disable_monitor()
    for helper in helpers:
        helper.close(0)
    socket.close()
    context.term()
