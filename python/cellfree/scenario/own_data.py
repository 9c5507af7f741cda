# SPDX-License-Identifier: GPL-3.0-or-later
"""All that a scenario takes from the user's files, read once and checked against each other."""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.ofdm import Ofdm
from .files.links import Links
from .files.placing import SITE_KEYS, Placing
from .files.wording import naming
from .geometry import Floats
from .keys import Keys


class OwnData:
    """It travels with its scenario, so a sweep's workers need no files."""

    def __init__(
        self,
        scenario: Keys,
        stated: Collection[str],
        earlier: "OwnData | None" = None,
        ofdm: Ofdm | None = None,
    ) -> None:
        """What `earlier` has read is shared, unless the file's key is `stated` anew."""
        self.fixed: dict[str, tuple[Any, str]] = {}
        """The keys that files decide: each one's value, and what says so."""
        same_sites = earlier and not {*SITE_KEYS.values()} & {*stated}
        self._placing: Placing = earlier._placing if earlier and same_sites else Placing(scenario)
        self.xyz_m = self._placing.xyz_m(scenario)
        """By "aps" and "users"."""
        users = self._placing.sites.get("users")
        self.user_names = users.names if users else None
        self.digests = dict(self._placing.digests)
        self.notes = self._placing.notes(scenario)
        for count, path in self._placing.paths.items():
            self._fix(count, len(self.xyz_m[count]), f"{SITE_KEYS[count]} {path!r}")
            self.fixed["wrap_around"] = False, f"{SITE_KEYS[count]} {path!r}"

        self.gain_db: Floats | None = None
        self.tap_delays: Floats | None = None
        """In samples, if the channels have an axis of taps after that of blocks."""
        self._links: Links | None = None
        self._part: NDArray[np.complex64] | None = None
        self._scale = 1.0
        if scenario.gains or scenario.channels:
            same_links = earlier and not {"gains", "channels", "path_delays"} & {*stated}
            self._read_links(
                scenario, stated, earlier._links if earlier and same_links else None, ofdm
            )

    @property
    def file_channels(self) -> NDArray[np.complex64] | None:
        """[block, antenna, user] in the file's unit. They are shared, and cost nothing to get."""
        return self._links.channels if self._links else self._part

    @property
    def channels(self) -> NDArray[np.complex64] | None:
        """The same over noise."""
        channels = self.file_channels
        return channels if channels is None or self._scale == 1 else channels * self._scale

    def playing(self, part: NDArray[np.complex64]) -> "OwnData":
        """A copy that holds only this part of `file_channels`, and the gains of the whole."""
        own = copy.copy(self)
        own._links, own._part = None, part
        return own

    def _fix(self, key: str, value: Any, source: str) -> None:
        earlier, other = self.fixed.setdefault(key, (value, source))
        if earlier != value:
            raise ValueError(f"has {value} {key}, but {other} has {earlier}")

    def _read_links(
        self, scenario: Keys, stated: Collection[str], earlier: Links | None, ofdm: Ofdm | None
    ) -> None:
        key = "gains" if scenario.gains else "channels"
        counts = {name: getattr(scenario, name) for name in ("aps", "users") if name in stated}
        counts |= {name: len(xyz_m) for name, xyz_m in self.xyz_m.items()}
        with naming(key, text := getattr(scenario, key)):
            self._links = links = Links(scenario, counts, earlier, ofdm)
            for name, value in links.fixed.items():
                self._fix(name, value, f"{key} {text!r}")
        self.gain_db, self._scale = links.gain_db, 10 ** (links.lift_db / 20)
        self.digests[key] = links.stored.digest
        self.tap_delays = links.taps.delays if links.taps else None
        if links.delays:
            self.digests["path_delays"] = links.delays.digest
        self.notes.append(links.note)
