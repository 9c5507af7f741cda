# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block files ask of GRC's own objects.

A block file cannot give a reason that it has computed, nor see its wires. These functions do
both, through the object that GRC keeps for each block.
"""

import inspect
from typing import Any

from .rehearsal import rehearse


def library_accepts() -> bool:
    """As a block's assert: makes the block as the script would, and shows GRC any refusal."""
    block = _block_under_validation()
    is_complete = not any(field.get_error_messages() for field in block.params.values())
    if block.state != "enabled" or not is_complete:
        return True
    flowgraph = block.parent_flowgraph
    try:
        rehearse(
            block.templates.render("make"),
            flowgraph.namespace,
            flowgraph.grc_file_path,
            [{int(p.key): p.item_size for p in _wired(s)} for s in (block.sinks, block.sources)],
        )
    except Exception as refusal:
        block.add_error_message(str(refusal))
    return True  # GRC would add the assert's source to the reason.


def gap_code(block_id: Any) -> str:
    """For a `make` template: the call that fills the gaps among the block's wired ports."""
    block = block_id._param.parent_block
    inputs, outputs = _wired(block.sinks), _wired(block.sources)
    gaps = _gaps(inputs, inputs), _gaps(outputs, [port for port in outputs if _has_reader(port)])
    return f"cellfree.skip_ports(self, self.{block_id}, {gaps[0]}, {gaps[1]})" if any(gaps) else ""


def _block_under_validation() -> Any:
    frame = inspect.currentframe()
    while frame and not getattr(frame.f_locals.get("self"), "is_block", False):
        frame = frame.f_back
    if frame is None:
        raise RuntimeError("library_accepts() works only as an assert in a block file")
    return frame.f_locals["self"]


def _wired(ports: list[Any]) -> list[Any]:
    streams = (port for port in ports if port.dtype not in ("message", "bus"))
    return [port for port in streams if any(port.connections(enabled=True))]


def _has_reader(output: Any) -> bool:
    """A virtual sink, a pad or a bypassed block may lead nowhere."""
    ends = (wire.sink_block for wire in output.connections(enabled=True))
    return any(not (end.is_virtual_or_pad or end.get_bypassed()) for end in ends)


def _gaps(wired: list[Any], filled: list[Any]) -> list[int]:
    last = max((int(port.key) for port in wired), default=0)
    return sorted(set(range(last)) - {int(port.key) for port in filled})
