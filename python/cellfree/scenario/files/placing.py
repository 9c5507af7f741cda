# SPDX-License-Identifier: GPL-3.0-or-later
"""The sites of APs and users on one flat map, and what looks wrong there."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ..geometry import Floats
from ..keys import Keys
from .arrays import split_variable
from .globe import from_centre_m, project
from .sheets import MAX_TABLE_BYTES
from .sites import SiteFile, Sites
from .text import read_bytes
from .wording import counted, listed, naming, shown

SITE_KEYS = {"aps": "ap_sites", "users": "user_sites"}
HEIGHT_KEYS = {"aps": "ap_height_m", "users": "user_height_m"}
MOST_SITES = {"aps": native.max_antennas, "users": native.max_users}
MOST_KEPT_SITES = {"aps": native.max_sparse_antennas, "users": native.max_sparse_users}
"""With links_per_user. The limits on a table's bytes and cells come first."""
FARTHEST_PLAUSIBLE_M = 1e5
FLAT_MAP_M = 2e5
STRAY_FACTOR = 5
"""A stray site is this many times as far from the middle as the next nearer one."""
NEAREST_STRAY_M = 100
SCALE_TOLERANCE = 0.003
"""UTM and national grids are this true to the ground."""
MAP_COORDINATE_M = 1e5


class Placing:
    """All are by "aps" and "users", for those that have a file."""

    def __init__(self, scenario: Keys) -> None:
        self.paths = {c: path for c, key in SITE_KEYS.items() if (path := getattr(scenario, key))}
        self.digests: dict[str, str] = {}
        """By scenario key."""
        files = {count: self._read(count, scenario) for count in self.paths}
        plane, why_not_the_other = _common_plane(files, self.paths) if files else ("", "")
        self.sites: dict[str, Sites] = {}
        self.xy_m: dict[str, Floats] = {}
        self._warnings: list[str] = []
        for count, file in files.items():
            with naming(SITE_KEYS[count], self.paths[count]):
                self.sites[count] = sites = file.sites(plane, why_not_the_other)
                first = next(iter(self.sites.values()))
                self._check_reach(SITE_KEYS[count], sites, first)
            self.xy_m[count] = (
                project(sites.plane, first.plane) if sites.in_degrees else sites.plane
            )
            is_bare = (
                plane == "metres" and len(file.planes) == 1 and not file.columns[plane][0].unit
            )
            if is_bare and abs(sites.plane).max() > MAP_COORDINATE_M:
                self._warnings.append(
                    f"x and y in {SITE_KEYS[count]} are taken as metres on the ground, as in UTM; "
                    "for feet write x (ft) and y (ft), and for Web Mercator give degrees"
                )

    def _read(self, count: str, scenario: Keys) -> SiteFile:
        key = SITE_KEYS[count]
        with naming(key, self.paths[count]):
            path, sheet_name = split_variable(self.paths[count])
            content = read_bytes(path, MAX_TABLE_BYTES)
            self.digests[key] = hashlib.sha256(content).hexdigest()
            most = (MOST_KEPT_SITES if scenario.links_per_user else MOST_SITES)[count]
            return SiteFile(content, sheet_name, most)

    def _check_reach(self, key: str, sites: Sites, first: Sites) -> None:
        points = from_centre_m(sites.plane) if sites.in_degrees else sites.plane
        reach_m = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        strays = _strays(reach_m)
        if sites.in_degrees:
            offsets_m = np.linalg.norm(points - from_centre_m(first.plane).mean(axis=0), axis=1)
            if offsets_m.max() > FLAT_MAP_M:
                reach_m = reach_m if strays else offsets_m
                raise _too_far(sites, reach_m, "too far for a flat map")
        if strays and reach_m.max() > FLAT_MAP_M:
            raise _too_far(sites, reach_m, "far from the rest")
        if strays:
            far = [f"{sites.describe(site)} at {reach_m[site]:,.0f} m" for site in strays]
            self._warnings.append(
                f"{key} has {listed(far, 3)} from the middle, and the rest within "
                f"{np.delete(reach_m, strays).max():,.0f} m; sites far from the rest widen the area"
            )

    def xyz_m(self, scenario: Keys) -> dict[str, Floats]:
        placed = {}
        for count, sites in self.sites.items():
            z_m = np.full(len(sites.plane), np.nan) if sites.z_m is None else sites.z_m
            z_m = np.nan_to_num(z_m, nan=getattr(scenario, HEIGHT_KEYS[count]))
            placed[count] = np.column_stack([self.xy_m[count], z_m])
        return placed

    def notes(self, scenario: Keys) -> list[str]:
        xyz_m = self.xyz_m(scenario)
        notes = [self._reading(count) for count in self.sites] + self._warnings
        if len(xyz_m) == 2:
            apart_m = np.linalg.norm(xyz_m["aps"].mean(axis=0) - xyz_m["users"].mean(axis=0))
            if apart_m > FARTHEST_PLAUSIBLE_M:
                notes.append(
                    f"the users are {apart_m / 1e3:,.0f} km from the APs; do both files "
                    "have one origin?"
                )
        aps_m, users_m = (
            xyz_m[count][:, 2].mean() if count in xyz_m else getattr(scenario, key)
            for count, key in HEIGHT_KEYS.items()
        )
        if xyz_m and not -10 < aps_m - users_m < 60:
            notes.append(
                f"the APs are on average {aps_m - users_m:.0f} m above the users; if a file has "
                "heights above sea level, set ap_height_m or user_height_m to match"
            )
        return notes

    def _reading(self, count: str) -> str:
        sites, height_key = self.sites[count], HEIGHT_KEYS[count]
        width_m, depth_m = np.ptp(self.xy_m[count], axis=0)
        note = f"{SITE_KEYS[count]} {shown(split_variable(self.paths[count])[0].name)} gives "
        note += f"{sites.taken}, over {_metres(width_m)} by {_metres(depth_m)} m"
        if sites.z_m is None or np.isnan(sites.z_m).all():
            return f"{note}, at the height {height_key}{sites.left_out}"
        low, high = _metres(np.nanmin(sites.z_m)), _metres(np.nanmax(sites.z_m))
        note += (
            f", with heights of {low}{f' to {high}' * (low != high)} m from {sites.height_column}"
        )
        if blank := int(np.isnan(sites.z_m).sum()):
            note += f", and {height_key} for {counted(blank, 'site')} without one"
        return note + sites.left_out


def _metres(length: Any) -> str:
    return f"{length:,.0f}" if abs(length) >= 100 else f"{round(length, 1) + 0:g}"


def _common_plane(files: Mapping[str, SiteFile], paths: Mapping[str, str]) -> tuple[str, str]:
    """The plane that all files have, and why the other is left out where a file has both.

    Degrees win, unless x and y give the same distances: those may be in feet or Web Mercator.
    """
    common = set.intersection(*({*file.planes} for file in files.values()))
    both = [file.planes for file in files.values() if len(file.planes) == 2]
    scale = (
        _scale(*(np.vstack([p[name] for p in both]) for name in ("metres", "degrees")))
        if both
        else None
    )
    if "metres" in common and scale is None:
        return "metres", "they add nothing"
    if "degrees" in common:
        why = f"their distances are {scale:.2f} times those of the degrees" if scale else ""
        return "degrees", why or "the degrees win"
    with naming("user_sites", paths["users"]):
        why = f"; x and y give {scale:.2f} times the distances of the degrees" if scale else ""
        raise ValueError(f"and ap_sites must both be in metres, or both in degrees{why}")


def _scale(metres: Floats, degrees: Floats) -> float | None:
    """Distances in x and y over those on the globe; None if the degrees do not contradict them."""
    has_metres, has_degrees = ~np.isnan(metres[:, 0]), ~np.isnan(degrees[:, 0])
    if not (in_both := has_metres & has_degrees).any():
        return 0
    on_map, on_globe = (
        np.linalg.norm(points - points.mean(axis=0), axis=1)
        for points in (metres[in_both], from_centre_m(degrees[in_both]))
    )
    if on_globe.max() < 1e-3:  # One place, such as the building's, says nothing about distances.
        return None if on_map.any() else 0
    if abs(on_map - on_globe).max() > SCALE_TOLERANCE * on_globe.max():
        return float(on_map.sum() / on_globe.sum())
    return None if has_metres.sum() >= has_degrees.sum() else 0


def _strays(reach_m: Floats) -> list[int]:
    """The farthest sites, if they are few and a wide gap parts them from the rest."""
    order = np.argsort(-reach_m, kind="stable")
    farthest = reach_m[order[: (len(order) - 1) // 3 + 2]] if len(order) > 2 else reach_m[:0]
    gaps = (farthest[:-1] > STRAY_FACTOR * farthest[1:]) & (farthest[:-1] > NEAREST_STRAY_M)
    gaps &= farthest[1:] > 0  # Sectors of one mast share a place.
    return order[: np.flatnonzero(gaps)[-1] + 1].tolist() if gaps.any() else []


def _too_far(sites: Sites, reach_m: Floats, verdict: str) -> ValueError:
    return ValueError(
        f"{sites.describe(int(reach_m.argmax()))} is {reach_m.max() / 1e3:,.0f} km from the "
        f"middle, {verdict}; check for swapped or missing coordinates"
    )
