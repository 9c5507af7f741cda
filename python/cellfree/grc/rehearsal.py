# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a block only to hear whether the library refuses it.

Drawing a flowgraph must not write the user's files, open their ports or run their plugins. A
file that is missing is left to the run, since another flowgraph may yet write it.
"""

import ast
import inspect
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import cellfree_python as native
from ..gui.block import initial_settings
from ..link.custom import OPTIONS
from ..link.receivers import needs_plugin
from ..model.network import Network
from ..model.plugins import load_plugin
from ..testbed import open_recording

Make = Callable[..., Any]


def rehearse(
    code: str, names: Mapping[str, Any], grc_file: str, wired: Sequence[Mapping[int, int]]
) -> None:
    """`code` begins with the constructor's call. `wired` has the inputs' and outputs' sizes."""
    try:
        statement: Any = ast.parse(code).body[0]
    except SyntaxError:
        raise ValueError("a field is empty, or is not a Python expression") from None
    call, name = statement.value, statement.value.func.attr
    call.func = ast.copy_location(ast.Name("_make", ast.Load()), call.func)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The run gives them.
        stand_ins = _StandIns(getattr(names["cellfree"], name), scratch, Path(grc_file).parent)
        make = getattr(stand_ins, name, stand_ins.make)
        try:
            block = eval(compile(ast.Expression(call), name, "eval"), {**names, "_make": make})
        except Exception as error:
            if isinstance(error.__context__ or error, ImportError):
                return  # The script may get another Python. The doctor tells of GRC's.
            raise
        if block is not None:
            _check_wires(block, *wired)


def _check_wires(block: Any, inputs: Mapping[int, int], outputs: Mapping[int, int]) -> None:
    signature = block.output_signature()
    for port, size in outputs.items():
        if port >= signature.max_streams():
            raise ValueError(f"output {port} is wired, but {block.name()} has nothing for it")
        if size != (own := signature.sizeof_stream_item(port)):
            raise ValueError(f"output {port} has items of {own} bytes, but is drawn with {size}")
    if isinstance(block, native.framed_block):
        block._check_topology(max(inputs, default=-1) + 1, max(outputs, default=-1) + 1)


@dataclass
class _StandIns:
    """A method for each constructor that has effects. It may return None for the block."""

    make: Make
    scratch: str
    beside_grc_file: Path

    def combiner(self, network: Network, receiver: str, plugin: str, *fields: Any) -> Any:
        is_own = self._has_plugin(plugin) and needs_plugin(receiver)
        return self.make(network, "mf" if is_own else receiver, "", *fields)

    uplink_receiver = coded_receiver = packet_receiver = signal_receiver = cpu_receiver = combiner

    def precoder(self, network: Network, *fields: Any, **keys: Any) -> Any:
        """Its powers do not matter here, and planning them takes seconds."""
        quick = replace(self, make=partial(self.make, training_blocks=2, **keys))
        return quick.combiner(network, *fields)

    def channel_estimator(self, network: Network, estimator: str, plugin: str, **keys: Any) -> Any:
        is_own = self._has_plugin(plugin) and estimator not in OPTIONS["estimator"].choices
        return self.make(network, estimator="auto" if is_own else estimator, **keys)

    def dashboard(self, *fields: Any) -> None:
        initial_settings(*fields)

    def signal_dashboard(self, network: Network) -> None:
        native.require_network(network)

    def packet_file_source(self, path: str, *fields: Any) -> Any:
        return self.make(os.devnull, *fields)

    packet_file_sink = packet_file_source

    def sigmf_sink(self, network: Network, path: str, *fields: Any, raw: bool) -> Any:
        return self.make(network, Path(self.scratch, "recording"), *fields, raw=raw)

    def sigmf_source(self, path: str, *fields: Any) -> Any:
        found = self._found(path)
        return found and self.make(open_recording(found, verify=False), *fields)

    def fronthaul_sink(self, network: Network, address: str, *fields: Any) -> Any:
        from ..testbed.sockets import endpoint

        endpoint(address)
        call = inspect.signature(self.make).bind(network, f"ipc://{self.scratch}/cpu", *fields)
        call.arguments["keys"] = self._found(call.arguments["keys"])
        return self.make(*call.args)

    fronthaul_source = fronthaul_sink

    def _has_plugin(self, plugin: str) -> bool:
        if plugin and not self._found(plugin):
            load_plugin(plugin)  # It says why it cannot read the file.
        return bool(plugin)

    def _found(self, path: str) -> Path | None:
        """GRC runs a script in its own folder, and a user of grcc perhaps in this one."""
        places = (folder / Path(path).expanduser() for folder in (self.beside_grc_file, Path()))
        return next((place for place in places if path and place.exists()), None)
