# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording so that whatever whole blocks reach the disk can be opened."""

import contextlib
import hashlib
import json
import os
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..model.checks import positive, refusal
from ..model.coding import Grant
from ..model.files import write_atomically
from ..model.network import Network
from . import replacement
from .captures import Capture, merged, metadata_text, read_captures, read_journal
from .extension import DATATYPES, DECLARATION, Files, encode_grant, encode_network, import_sigmf
from .frames import Samples
from .storage import Member

LARGEST = 32767
HEADROOM = 8.0  # Over the first block's peak, since later blocks fade differently.


class Recorder:
    """The metadata comes first, and each change goes to a journal before its samples.

    Whenever the flowgraph stops, the journal is folded into the metadata. If there is an old
    recording, the new one is a draft beside it until then.
    """

    _UNIT = "blocks"
    """What `blocks` counts."""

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
        self._network, self._datatype = network, datatype
        self._per_ap, self._overwrite = per_ap, overwrite
        self._target = Files.of(path)
        self._write_to(self._target)
        self._facts: dict[str, Any] = {}
        if data_seed is not None:
            self._facts["cellfree:data_seed"] = native.natural_number("data_seed", data_seed)
        if full_scale is not None and datatype == "ci16_le":
            self._facts["cellfree:scale"] = positive("full_scale", full_scale) / LARGEST
        if sample_rate_hz is not None:
            self._facts["core:sample_rate"] = positive("sample_rate_hz", sample_rate_hz)
        self._jumps: list[Capture] = [{"core:sample_start": 0, "cellfree:block": 0}]
        self._digests: defaultdict[int | str, Any] = defaultdict(hashlib.sha512)
        self._next_number = 0
        self._created = self._open = False
        self._grant: Grant | None = None
        self._shortfall = ""
        self._closing = threading.Lock()
        self.blocks = self.clipped = 0
        self.expected_blocks = 0
        """With fewer, it replaces no old recording."""
        self._is_taken()
        with self._writing():
            self._target.ready.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._target.ready.parent).close()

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
        values = self._prepare(received, has_data=data is not None)
        changed = {} if network is None else {"cellfree:network": encode_network(network)}
        if self._grant and self._grant.slot * self._network.blocks_per_slot == number:
            changed["cellfree:grant"] = encode_grant(self._grant)
        capture = {"core:sample_start": self.blocks * len(received), "cellfree:block": number}
        if changed or number != self._next_number:
            self._append(self._files.journal, (json.dumps(capture | changed) + "\n").encode())
        if number != self._next_number:
            self._jumps.append(capture)
        if data is not None:
            self._append(self._files.sent, data.data)
            self._digests["sent"].update(data.data)
        self._store(values)
        self.blocks, self._next_number = self.blocks + 1, number + 1
        return True

    def _prepare(self, received: Samples, has_data: bool) -> NDArray[Any]:
        """The samples as they will be stored, once the metadata are ready for them."""
        facts = dict(self._facts)
        values = self._as_stored(received)
        if has_data and not self.blocks:
            self._facts["cellfree:sent"] = True
        if not self._created:
            self._create()
        elif not self._open or facts != self._facts:
            self._write_metadata(finished=False)
        return values

    def _store(self, values: NDArray[Any]) -> None:
        for index, part in enumerate(np.split(values, len(self._streams), axis=1)):
            content = np.ascontiguousarray(part).data
            self._append(self._streams[index]["sigmf-data"], content)
            self._digests[index].update(content)

    def flush(self) -> bool:
        return True

    finish = flush

    def cut_short(self, cause: str) -> None:
        self._shortfall = self._shortfall or cause

    def pause(self) -> None:
        with self._closing:
            if not self._created:
                if self._shortfall or replacement.existing_files(self._target, self._streams):
                    return
                self._create()
            self._write_metadata(finished=True)
            self._files.journal.unlink(missing_ok=True)
            if self._files == self._target or self.blocks < self.expected_blocks:
                return
            if self._shortfall:
                raise RuntimeError(self._kept(self._shortfall))
            with self._writing():
                replacement.replace(self._target, self._files)
            self._write_to(self._target)

    def notes(self) -> list[str]:
        """Once the flowgraph has been stopped. It waits for the files to be closed."""
        with self._closing:
            if self._files == self._target:
                return []
            return [self._kept(self._shortfall or "the run was cut short")]

    def _kept(self, cause: str) -> str:
        return (
            f"{self._target.stem} keeps its old recording, because {cause}; the {self.blocks:,} "
            f"new {self._UNIT} are in {self._files.stem}"
        )

    def _write_to(self, files: Files) -> None:
        self._files, self._streams = files, [files]
        if self._per_ap:
            aps = self._network.aps
            self._streams = [Files(f"{files.stem}_ap{m:0{len(str(aps - 1))}}") for m in range(aps)]

    def _is_taken(self) -> bool:
        old = replacement.existing_files(self._target, self._streams)
        if old and not self._overwrite:
            raise ValueError(f"{old[0]} exists already; choose another name, or overwrite")
        return bool(old)

    def _create(self) -> None:
        with self._writing():
            if self._is_taken():
                self._write_to(replacement.start_draft(self._target))
            for stream in self._streams:
                stream["sigmf-data"].touch(exist_ok=False)
        self._write_metadata(finished=False)
        self._created = True

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ValueError(f"cannot write {self._target.stem}: {error.strerror}") from None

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
            self._append(self._files.journal, b"")  # So that a reader can tell when it is missing
        shared = {
            "core:datatype": self._datatype,
            "core:num_channels": self._network.antennas // len(self._streams),
            "core:recorder": f"gr-cellfree {native.version}",
            "core:extensions": [DECLARATION],
            **self._facts,
        }
        if finished:
            shared |= {f"cellfree:{self._UNIT}": self.blocks, "cellfree:clipped": self.clipped}
            if "cellfree:sent" in shared:
                shared["cellfree:sent_sha512"] = self._digests["sent"].hexdigest()
        for index, stream in enumerate(self._streams):
            facts = shared | ({"cellfree:ap": index} if self._per_ap else {})
            facts |= {"core:sha512": self._digests[index].hexdigest()} if finished else {}
            facts = self._sigmf.SigMFFile(global_info=facts).ordered_metadata()["global"]
            # The first stream speaks for all of them.
            captures = merged(self._jumps) if index else self._captures()
            write_atomically(stream["sigmf-meta"], metadata_text(facts, captures))
        if self._per_ap:
            path = self._files["sigmf-collection"]
            names = [stream["sigmf-meta"].name for stream in self._streams]
            collection = self._sigmf.SigMFCollection(
                names, base_path=path.parent, skip_checksums=True
            )
            write_atomically(path, collection.dumps().encode() + b"\n")

    def _captures(self) -> Iterable[Capture]:
        if not self._created:
            return [self._jumps[0] | {"cellfree:network": encode_network(self._network)}]
        later = read_journal(self._files.journal) if self._files.journal.exists() else []
        return merged(read_captures(Member.of(self._streams[0]["sigmf-meta"])), later)

    def _append(self, path: Path, content: bytes | memoryview) -> None:
        """All of it, or if the disk is full, none."""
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
            old = "" if self._files == self._target else f", and {self._target.stem} is unchanged"
            raise OSError(
                f"cannot write {path}: {error.strerror}; the recording keeps its first "
                f"{self.blocks} {self._UNIT}{old}"
            ) from None
