# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording so that whatever whole blocks reach the disk can be opened."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..model.checks import positive, refusal
from ..model.coding import Grant
from ..model.files import write_atomically
from ..model.network import Network
from .extension import DATATYPES, DECLARATION, Files, encode_grant, encode_network, import_sigmf
from .frames import Samples

LARGEST = 32767
HEADROOM = 8.0  # Over the first block's peak, since later blocks fade differently.


class Recorder:
    """The metadata comes first, and each change goes to a journal before its samples.

    Whenever the flowgraph stops, the journal is folded into the metadata.
    """

    def __init__(
        self,
        network: Network,
        path: str | os.PathLike[str],
        datatype: str,
        per_ap: bool,
        data_seed: int | None,
        full_scale: float | None,
        sample_rate_hz: float | None,
        overwrite: bool,
    ) -> None:
        if datatype not in DATATYPES:
            raise refusal("datatype", datatype, f"one of {', '.join(DATATYPES)}")
        self._sigmf = import_sigmf()
        self._network, self._files, self._datatype = network, Files.of(path), datatype
        self._streams = [self._files]
        if per_ap:
            digits = len(str(network.aps - 1))
            self._streams = [
                Files(f"{self._files.stem}_ap{m:0{digits}}") for m in range(network.aps)
            ]
        self._per_ap = per_ap
        self._facts: dict[str, Any] = {}
        if data_seed is not None:
            self._facts["cellfree:data_seed"] = native.natural_number("data_seed", data_seed)
        if full_scale is not None and datatype == "ci16_le":
            self._facts["cellfree:scale"] = positive("full_scale", full_scale) / LARGEST
        if sample_rate_hz is not None:
            self._facts["core:sample_rate"] = positive("sample_rate_hz", sample_rate_hz)
        self._captures = [
            {
                "core:sample_start": 0,
                "cellfree:block": 0,
                "cellfree:network": encode_network(network),
            }
        ]
        self._next_number, self._open = 0, False
        self._grant: Grant | None = None
        self.blocks = self.clipped = 0
        # What is to be overwritten stays until there is something to put in its place.
        self._to_replace = self._existing_files()
        if self._to_replace and not overwrite:
            raise ValueError(
                f"{self._to_replace[0]} exists already; choose another name, or overwrite"
            )
        if not self._to_replace:
            self._create()

    def take_grant(self, tag: Any) -> None:
        """It comes just before the block that it sat on."""
        if not self._network.coding:
            raise ValueError(
                "the samples carry grants, but this network has no coding to replay them with; "
                "give the sink network.with_coding()"
            )
        self._grant = Grant.from_pmt(tag)

    def take(
        self,
        number: int,
        network: native.NetworkBase | None,
        received: Samples,
        data: Samples | None,
    ) -> bool:
        if self._to_replace:
            self._create()
        facts = dict(self._facts)
        values = self._as_stored(received)
        if data is not None and not self.blocks:
            self._facts["cellfree:sent"] = True
        if not self._open or facts != self._facts:
            self._write_metadata(finished=False)
        changed = {} if network is None else {"cellfree:network": encode_network(network)}
        if self._grant and self._grant.slot * self._network.blocks_per_slot == number:
            changed["cellfree:grant"] = encode_grant(self._grant)
        if changed or number != self._next_number:
            capture = {"core:sample_start": self.blocks * len(received), "cellfree:block": number}
            _append(self._files.journal, (json.dumps(capture | changed) + "\n").encode())
        if data is not None:
            _append(self._files.sent, data.data, self.blocks)
        parts = np.split(values, len(self._streams), axis=1)
        for stream, part in zip(self._streams, parts, strict=True):
            _append(stream["sigmf-data"], np.ascontiguousarray(part).data, self.blocks)
        self.blocks, self._next_number = self.blocks + 1, number + 1
        return True

    def flush(self) -> bool:
        return True

    finish = flush

    def pause(self) -> None:
        if self._to_replace:
            return
        if self._files.journal.exists():
            self._captures = merged(self._captures, read_journal(self._files.journal))
        self._write_metadata(finished=True)
        self._files.journal.unlink(missing_ok=True)

    def _existing_files(self) -> list[Path]:
        files = self._files
        streams = [files, *self._streams]
        if files["sigmf-collection"].exists():
            name = Path(files.stem).name
            pattern = re.escape(name) + r"_ap\d+\.sigmf-meta"
            streams += [
                Files.of(path)
                for path in files.journal.parent.iterdir()
                if re.fullmatch(pattern, path.name)
            ]
        paths = [stream[kind] for stream in streams for kind in ("sigmf-meta", "sigmf-data")]
        paths += [files["sigmf-collection"], files.journal, files.sent]
        return list(filter(os.path.lexists, dict.fromkeys(paths)))

    def _create(self) -> None:
        try:
            while self._to_replace:
                self._to_replace.pop().unlink(missing_ok=True)
            self._files.journal.parent.mkdir(parents=True, exist_ok=True)
            for stream in self._streams:
                stream["sigmf-data"].touch(exist_ok=False)
        except OSError as error:
            raise ValueError(
                f"cannot write {self._files.stem}: {error.filename}: {error.strerror}"
            ) from None
        self._write_metadata(finished=False)

    def _as_stored(self, received: Samples) -> NDArray[Any]:
        parts = received.view(np.float32)
        if self._datatype == "cf32_le":
            return parts
        finite = np.nan_to_num(parts, nan=0, posinf=0, neginf=0)
        if "cellfree:scale" not in self._facts and (peak := float(abs(finite).max())):
            self._facts["cellfree:scale"] = HEADROOM * peak / LARGEST
        levels = np.rint(finite.astype(float) / self._facts.get("cellfree:scale", 1))
        self.clipped += int(np.count_nonzero((abs(levels) > LARGEST) | ~np.isfinite(parts)))
        return np.asarray(np.clip(levels, -LARGEST, LARGEST), DATATYPES["ci16_le"])

    def _write_metadata(self, finished: bool) -> None:
        self._open = not finished
        if self._open:
            _append(self._files.journal, b"")  # So that a reader can tell when it is missing
        totals = {"cellfree:blocks": self.blocks, "cellfree:clipped": self.clipped}
        shared = {
            "core:datatype": self._datatype,
            "core:num_channels": self._network.antennas // len(self._streams),
            "core:recorder": f"gr-cellfree {native.version}",
            "core:extensions": [DECLARATION],
            **self._facts,
            **(totals if finished else {}),
        }
        # The first stream speaks for all of them.
        plain = [{k: c[k] for k in ("core:sample_start", "cellfree:block")} for c in self._captures]
        for index, stream in enumerate(self._streams):
            captures = plain if index else self._captures
            facts = shared | ({"cellfree:ap": index} if self._per_ap else {})
            metadata = self._sigmf.SigMFFile(
                {"global": facts, "captures": captures, "annotations": []}
            )
            write_atomically(stream["sigmf-meta"], metadata.dumps().encode() + b"\n")
        if self._per_ap:
            path = self._files["sigmf-collection"]
            names = [stream["sigmf-meta"].name for stream in self._streams]
            collection = self._sigmf.SigMFCollection(names, base_path=path.parent)
            write_atomically(path, collection.dumps().encode() + b"\n")


def read_journal(path: Path) -> Iterator[Any]:
    """A last line that was cut short had no samples yet."""
    with path.open("rb") as journal:
        yield from (json.loads(line) for line in journal if line.endswith(b"\n"))


def merged(*sources: Any) -> list[dict[str, Any]]:
    """Captures in order, with those at one sample joined."""
    by_start: dict[int, dict[str, Any]] = {}
    for captures in sources:
        for capture in captures:
            by_start.setdefault(capture["core:sample_start"], {}).update(capture)
    return [by_start[start] for start in sorted(by_start)]


def _append(path: Path, content: bytes | memoryview, blocks: int | None = None) -> None:
    """All of it, or if the disk is full, none: the file keeps its `blocks` of this length."""
    rest = memoryview(content).cast("B") if len(content) else memoryview(b"")
    length = len(rest)
    try:
        with open(path, "ab", buffering=0) as file:
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                with contextlib.suppress(OSError):
                    file.truncate(file.tell() - (length - len(rest)))
                raise
    except OSError as error:
        kept = "" if blocks is None else f"; the recording keeps its first {blocks} blocks"
        raise OSError(f"cannot write {path}: {error.strerror}{kept}") from None
