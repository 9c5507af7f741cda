# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a recording's streams on one time line, which begins at 0."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .stream import Stream

NAMES_SHOWN = 6


class Absence(NamedTuple):
    """Samples that some channels have lost, and that read as zeros."""

    channels: range
    samples: range


@dataclass
class Alignment:
    samples: int
    absences: list[Absence] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def listed(texts: Sequence[str]) -> str:
    if len(texts) <= NAMES_SHOWN:
        return ", ".join(texts)
    return f"{', '.join(texts[:3])}, {len(texts) - 4} more and {texts[-1]}"


def common_rate_hz(streams: list[Stream]) -> float | None:
    rates = [(stream.rate_hz, stream.name) for stream in streams if stream.rate_hz]
    for rate, name in rates:
        if not math.isclose(rate, rates[0][0], rel_tol=1e-12):
            raise ValueError(
                f"its streams have different sample rates: {rates[0][1]!r} has "
                f"{rates[0][0]:.15g} Hz and {name!r} has {rate:.15g} Hz; open them one at a time"
            )
    return rates[0][0] if rates else None


def align(streams: list[Stream]) -> Alignment:
    """Keeps the time that all streams span. A stream alone stays as it is stored."""
    if len(streams) == 1:
        return _in_a_row(streams[0])
    late = max(streams, key=lambda stream: stream.runs[0].time)
    early = min(streams, key=lambda stream: stream.runs[-1].end)
    start, end = late.runs[0].time, early.runs[-1].end
    if end <= start and late.runs[-1].end > start and early.runs[0].time < start:
        raise ValueError(
            f"its streams have no time in common: {early.name!r} ends at sample {end:,}, and "
            f"{late.name!r} begins at {start:,}; open them one at a time"
        )
    result, column = Alignment(max(end - start, 0)), 0
    heads, tails, lost = [], [], []
    for stream in streams:
        stream.runs = [run._replace(time=run.time - start) for run in stream.runs]
        if head := -stream.runs[0].time:
            heads.append(f"{head:,} of {stream.name!r}")
        if tail := stream.runs[-1].end - result.samples:
            tails.append(f"{tail:,} of {stream.name!r}")
        if gaps := [*_gaps(stream, result.samples)]:
            lost.append(f"{stream.name!r} lacks {sum(map(len, gaps)):,} from {gaps[0][0]:,} on")
        result.absences += [Absence(range(column, column + stream.channels), gap) for gap in gaps]
        column += stream.channels
    for what, cases in [
        ("the streams are aligned, which leaves out samples at the start", heads),
        ("the streams end at different times, which leaves out samples at the end", tails),
        ("lost samples are absences, and read as zeros", lost),
    ]:
        result.notes += [f"{what}: {listed(cases)}"] * bool(cases)
    result.notes += _differences(streams)
    return result


def _gaps(stream: Stream, samples: int) -> Iterator[range]:
    for before, after in itertools.pairwise(stream.runs):
        if after.time < before.end:
            raise ValueError(
                f"core:global_index goes back by {before.end - after.time:,} samples in "
                f"{stream.name!r}, so the streams cannot be aligned; open them one at a time"
            )
        if gap := range(max(before.end, 0), min(after.time, samples)):
            yield gap


def _differences(streams: list[Stream]) -> Iterator[str]:
    for key in ("core:datetime", "core:frequency"):
        stated = [stream.first_capture[key] for stream in streams if key in stream.first_capture]
        if others := [value for value in stated if value != stated[0]]:
            yield f"the streams differ in {key}, which is ignored: {stated[0]!r} and {others[0]!r}"
    unrated = [repr(stream.name) for stream in streams if not stream.rate_hz]
    if 0 < len(unrated) < len(streams):
        yield f"the others' sample rate is assumed for {listed(unrated)}"


def _in_a_row(stream: Stream) -> Alignment:
    runs = stream.runs
    *starts, samples = itertools.accumulate((run.length for run in runs), initial=0)
    stream.runs = [run._replace(time=start) for run, start in zip(runs, starts, strict=True)]
    jumps = [
        f"by {after.time - before.end:,} at sample {start:,}"
        for (before, after), start in zip(itertools.pairwise(runs), starts[1:], strict=True)
        if after.time != before.end
    ]
    note = f"the samples are read in a row, although core:global_index jumps {listed(jumps)}"
    return Alignment(samples, notes=[note] * bool(jumps))
