# SPDX-License-Identifier: GPL-3.0-or-later
"""All that a scenario takes from the user's files, read once and checked against each other."""

import contextlib
import hashlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..model.network import mean_gain_db
from .array_files import arrange, read_array, split_variable
from .geometry import Floats
from .keys import Keys
from .propagation import noise_dbm
from .sites import Sites, project, read_sites
from .text import read_bytes

MAX_SITE_BYTES = 1 << 24
LEAST_PLAUSIBLE_SNR_DB = -15
FARTHEST_PLAUSIBLE_M = 1e5


class OwnData:
    """It travels with its scenario, so a sweep's workers need no files."""

    def __init__(self, scenario: Keys, stated: Collection[str]) -> None:
        self.xyz_m: dict[str, Floats] = {}
        """By "aps" and "users"."""
        self.user_names: list[str] | None = None
        self.gain_db: Floats | None = None
        self.channels: NDArray[np.complex64] | None = None
        self.fixed: dict[str, tuple[Any, str]] = {}
        """The keys that files decide: each one's value, and what says so."""
        self.digests: dict[str, str] = {}
        self.notes: list[str] = []

        self._read_sites(scenario)
        if scenario.gains or scenario.channels:
            key = "gains" if scenario.gains else "channels"
            with _naming(key, getattr(scenario, key)):
                self._read_links(scenario, key, stated)

    def _fix(self, key: str, value: Any, source: str) -> None:
        earlier, other = self.fixed.setdefault(key, (value, source))
        if earlier != value:
            raise ValueError(f"has {value} {key}, but {other} has {earlier}")

    def _content(self, key: str, path: Path, limit: int) -> bytes:
        content = read_bytes(path, limit)
        self.digests[key] = hashlib.sha256(content).hexdigest()
        return content

    def _read_sites(self, scenario: Keys) -> None:
        first: Sites | None = None
        for count, key, height_m in [
            ("aps", "ap_sites", scenario.ap_height_m),
            ("users", "user_sites", scenario.user_height_m),
        ]:
            if (path := getattr(scenario, key)) is None:
                continue
            with _naming(key, path):
                sites = read_sites(self._content(key, Path(path), MAX_SITE_BYTES))
                first = first or sites
                if sites.in_degrees != first.in_degrees:
                    raise ValueError("and ap_sites must both be in metres, or both in degrees")
                plane = project(sites.plane, first.plane) if sites.in_degrees else sites.plane
            z_m = np.full(len(plane), height_m) if sites.z_m is None else sites.z_m
            self.xyz_m[count] = np.column_stack([plane, z_m])
            self._fix(count, len(plane), f"{key} {path!r}")
            self.fixed["wrap_around"] = False, f"{key} {path!r}"
            if count == "users":
                self.user_names = sites.names
        if len(self.xyz_m) == 2:
            apart_m = np.linalg.norm(
                self.xyz_m["aps"].mean(axis=0) - self.xyz_m["users"].mean(axis=0)
            )
            if apart_m > FARTHEST_PLAUSIBLE_M:
                self.notes.append(
                    f"the users are {apart_m / 1e3:,.0f} km from the APs; do both files "
                    "have one origin?"
                )
        heights = [
            self.xyz_m[count][:, 2].mean() if count in self.xyz_m else height_m
            for count, height_m in [
                ("aps", scenario.ap_height_m),
                ("users", scenario.user_height_m),
            ]
        ]
        if first and not -10 < (above_m := heights[0] - heights[1]) < 60:
            self.notes.append(
                f"the APs are on average {above_m:.0f} m above the users; if a file has heights "
                "above sea level, set ap_height_m or user_height_m to match"
            )

    def _read_links(self, scenario: Keys, key: str, stated: Collection[str]) -> None:
        text = getattr(scenario, key)
        path, variable = split_variable(text)
        native.require_memory(4.0 * (size := path.stat().st_size), "reading it")
        values = read_array(self._content(key, path, size), variable)

        n = scenario.antennas_per_ap
        counts = {name: getattr(scenario, name) for name in ("aps", "users") if name in stated}
        counts |= {name: len(xyz_m) for name, xyz_m in self.xyz_m.items()}
        aps, users = counts.get("aps", 0), counts.get("users", 0)
        usual = ["ap", "user"] if key == "gains" else ["block", "antenna", "user"]
        known = {"ap": aps, "antenna": aps * n, "user": users}
        # MATLAB users put the blocks last, and others first.
        has_usual = values.ndim < 3 or path.suffix.lower() != ".mat"
        arranged, order = arrange(values, usual, scenario.file_axes, known, has_usual)
        if scenario.file_axes is None:
            read_as = ", ".join(
                f"{a} = {size}" for a, size in zip(order, values.shape, strict=True)
            )
            self.notes.append(f"{key} is read as [{read_as}]; file_axes states another order")

        unit = scenario.file_unit or ("db_over_noise" if key == "gains" else "linear_over_noise")
        noise_db = noise_dbm(scenario.bandwidth_hz, scenario.noise_figure_db)
        lift_db = 0 if unit.endswith("over_noise") else -noise_db
        if key == "gains":
            self.gain_db = _gain_db(arranged, unit, scenario.file_unit is not None) + lift_db
        elif unit.startswith("db"):
            raise ValueError(f"file_unit = {unit!r}: must be linear or linear_over_noise")
        elif scenario.file_unit is None and not np.iscomplexobj(values):
            raise ValueError("holds real values: give it as gains, or else state file_unit")
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                scaled = arranged.astype(complex) * 10 ** (lift_db / 20)
                self.channels = np.ascontiguousarray(scaled, np.complex64)
            self.gain_db = mean_gain_db(self.channels, n)
        best_db = self.gain_db.max() + 10 * np.log10(np.max(scenario.power_mw))
        if scenario.file_unit is None and best_db < LEAST_PLAUSIBLE_SNR_DB:
            raise ValueError(
                f"gives a best SNR of {best_db:.0f} dB as a gain over noise. For plain path gains "
                f"set file_unit: {unit.split('_')[0]}; otherwise state file_unit: {unit}"
            )
        if scenario.file_unit is None:
            self.notes.append(
                f"{key} is taken as file_unit {unit}, so the best SNR is {best_db:.0f} dB"
            )
        for name, count in zip(("aps", "users"), self.gain_db.shape, strict=True):
            self._fix(name, count, f"{key} {text!r}")


def _gain_db(values: NDArray[Any], unit: str, unit_is_stated: bool) -> Floats:
    if np.iscomplexobj(values):
        raise ValueError("holds complex values: give it as channels, not as gains")
    gains = values.astype(np.float64)
    linear = unit.startswith("linear")
    if (bad := np.argwhere(np.isnan(gains) | (gains == np.inf) | (linear & (gains < 0)))).size:
        ap, user = bad[0]
        raise ValueError(f"has {gains[ap, user]} for AP {ap} and user {user}, as {unit}")
    if not unit_is_stated and gains.min() >= 0 and gains.any():
        raise ValueError(
            "looks linear, or like a loss, but gains are in dB over noise unless file_unit says "
            "db, linear or linear_over_noise; if they are, state file_unit: db_over_noise"
        )
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(gains)) if linear else gains


@contextlib.contextmanager
def _naming(key: str, path: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise ValueError(f"{key} {path!r}: no such file") from None
    except OSError as error:
        raise ValueError(f"{key} {path!r}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{key} {path!r}: {error}") from None
