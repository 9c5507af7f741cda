# SPDX-License-Identifier: GPL-3.0-or-later
"""From a scenario and a seed to a network, and to what it becomes while its users move."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..link.power import control_power
from ..model.network import Network
from ..model.progress import doing
from . import antennas, downlink, path_loss, pilots, waveform
from .geometry import Area, Floats, at_height
from .pilots import Indices
from .propagation import LIGHT_M_S, NEAREST_M, Propagation, noise_dbm
from .schemes import apply_scheme
from .settings import Settings, blocks_per_slot, plugins_of, power_spec, rician_k_db
from .strongest_links import Candidates, KeptLinks

Sight = NDArray[np.bool_] | None
"""[ap, user]: which links have a line of sight, if the law of path loss says so."""
# Between independent draws this many correlation distances apart, the correlation over one
# such distance averages a half.
SHADOWING_KNOTS = 4 / 3
# The keys of random streams that start anew whenever a network is made. Radios have 6, 7 and 11.
SHADOWING, PATHS, SCHEME, ACTIVITY = 5, 8, 9, 10


def drop(scenario: Settings, seed: int) -> Network:
    start = Drop(scenario, seed)
    if not start.moves and scenario.activity == 1:
        return start.network_in(0)
    network_in = functools.lru_cache(2)(start.network_in)
    first = network_in(0)
    return first.followed_by(network_in, scenario.update_frames * first.frame_blocks)


def doppler_per_speed(scenario: Settings) -> float:
    """From a speed in m/s to a Doppler frequency in cycles per symbol."""
    return scenario.carrier_hz / LIGHT_M_S * scenario.frame_s / scenario.tau_c


class Drop:
    """What is drawn once: places, shadowing, pilots and headings."""

    def __init__(self, scenario: Settings, seed: int) -> None:
        self.scenario, self.seed, self.own = scenario, seed, scenario.own_data
        # Separate streams, so that a change to one step leaves the others' draws alone.
        streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(5))
        ap_rng, user_rng, shadowing_rng, pilot_rng, motion_rng = streams
        sites = self.own.xyz_m
        self.area = Area.square(scenario.side_m, scenario.wrap_around)
        if sites:
            self.area = Area.around(np.vstack([*sites.values()])[:, :2], scenario.side_m)
        self.propagation = Propagation(
            self.area,
            scenario.gain_at_1m_db,
            scenario.path_loss_exponent,
            scenario.shadowing_db,
            scenario.shadowing_distance_m,
        )

        aps, users, tau_p = scenario.aps, scenario.users, scenario.size.tau_p
        on_grid = scenario.ap_layout == "grid"
        ap_xy = self.area.grid(aps) if on_grid else self.area.uniform(aps, ap_rng)
        self.ap_xyz = sites.get("aps", at_height(ap_xy, scenario.ap_height_m))
        rule = scenario.pilot_rule_in_use
        if rule == "cells":
            user_xy, self.pilot_index = pilots.fill_cells(
                users,
                tau_p,
                self.propagation,
                scenario.ap_height_m - scenario.user_height_m,
                user_rng,
                sites["users"][:, :2] if "users" in sites else None,
            )
        else:
            user_xy = self.area.uniform(users, user_rng)
        self.user_xyz = sites.get("users", at_height(user_xy, scenario.user_height_m))
        # A law with shadowing of its own scales a draw of 1 dB.
        is_own = path_loss.has_own_shadowing(scenario.path_loss)
        self.deviation_db = 1.0 if is_own else scenario.shadowing_db
        shadows = dataclasses.replace(self.propagation, shadowing_db=self.deviation_db)
        if rule == "random":
            self.pilot_index = pilots.assign_randomly(users, tau_p, pilot_rng)
        self.kept: KeptLinks | None = None
        if scenario.links_per_user:
            self.kept = self._strongest_links(scenario.links_per_user, shadows, shadowing_rng)
            self.pilot_index = self.kept.pilot_index
        else:
            self.shadowing_db = shadows.shadowing(aps, self.user_xyz[:, :2], shadowing_rng)
            if rule == "greedy":
                gain_db, _ = self._gains(self.ap_xyz, self.user_xyz, self.shadowing_db)
                self.pilot_index = pilots.assign_greedily(gain_db, tau_p)
        heading = motion_rng.uniform(0, 2 * np.pi, users)
        self.speed_m_s = np.broadcast_to(scenario.speed_m_s or 0.0, users)
        self.velocity = self.speed_m_s[:, None] * np.column_stack(
            [np.cos(heading), np.sin(heading)]
        )
        self.moves = bool(self.speed_m_s.any()) and not scenario.gains
        self._still: Network | None = None

    def network_in(self, epoch: int) -> Network:
        scenario = self.scenario
        network = self._still or self._placed_in(epoch if self.moves else 0)
        if scenario.activity < 1:
            self._still = None if self.moves else network
            draws = np.random.default_rng(self._stream(ACTIVITY, epoch)).random(network.users)
            network = network.replace(active=draws < scenario.activity)
        if scheme := plugins_of(scenario).get("scheme"):
            network = apply_scheme(scheme, network, np.random.default_rng(self._stream(SCHEME)))
        network = control_power(
            network,
            scenario.power_control,
            power_spec(scenario) or scenario.power_receiver,
            scenario.power_exponent,
            scenario.power_kind,
        )
        return network if scenario.known_gains else network.with_unknown_gains()

    def _stream(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def _strongest_links(
        self, links: int, shadows: Propagation, rng: np.random.Generator
    ) -> KeptLinks:
        scenario, ap_xyz, user_xyz = self.scenario, self.ap_xyz, self.user_xyz

        def draw(aps: Indices, users: Indices, tile: int) -> tuple[Floats, Sight]:
            shadowing_db = shadows.shadowing(len(aps), user_xyz[users, :2], rng)
            return self._gains(ap_xyz[aps], user_xyz[users], shadowing_db, *[tile] * bool(tile))

        def mean_gain_db(aps: Indices, users: Indices) -> Floats:
            paths = self._paths(ap_xyz[aps], user_xyz[users], 0, int(users[0]))
            lift_db = (paths.shadowing * self.deviation_db) ** 2 * np.log(10) / 20
            return np.asarray(paths.median_db + lift_db - self._noise_dbm)

        spread_db = path_loss.widest_shadowing_db(scenario.path_loss, scenario.shadowing_db)
        with doing("drawing each user's nearest links"):
            near = Candidates(self.area, ap_xyz[:, :2], user_xyz[:, :2], links, spread_db, draw)
        given = None if scenario.pilot_rule_in_use == "greedy" else self.pilot_index
        with doing("summing the other links"):
            return near.keep_strongest(scenario.size.tau_p, given, mean_gain_db)

    @property
    def _noise_dbm(self) -> float:
        return noise_dbm(self.scenario.bandwidth_hz, self.scenario.noise_figure_db)

    def _placed_in(self, epoch: int) -> Network:
        scenario, own = self.scenario, self.own
        first_block = epoch * scenario.update_frames
        user_xyz, velocity = self.user_xyz, self.velocity
        if seconds := first_block * scenario.frame_s:
            user_xy, turned = self.area.fold(user_xyz[:, :2] + seconds * velocity)
            user_xyz, velocity = np.column_stack([user_xy, user_xyz[:, 2]]), turned * velocity

        # With gains from a file, the only places that mean anything are those from files too.
        modelled = own.gain_db is None
        options: dict[str, Any] = {
            "tau_c": scenario.tau_c,
            "tau_p": scenario.size.tau_p,
            "power_mw": scenario.power_mw,
            "pilot_power_mw": scenario.pilot_power_mw,
            "modulation": scenario.modulation,
            "antennas_per_ap": scenario.antennas_per_ap,
            "estimate_error_db": scenario.estimate_error_db,
            "blocks_per_slot": blocks_per_slot(scenario),
            "ap_xyz_m": self.ap_xyz if modelled or "aps" in own.xyz_m else None,
            "user_xyz_m": user_xyz if modelled or "users" in own.xyz_m else None,
        }
        ends = self.ap_xyz
        if kept := self.kept:
            gain_db, in_sight, ends = kept.gain_db, kept.in_sight, self.ap_xyz[kept.aps]
            options |= {"link_aps": kept.aps, "other_gain_db": kept.other_gain_db}
        else:
            moved = self._shadowing_after(seconds * self.speed_m_s) if seconds else None
            gain_db, in_sight = self._gains(
                ends, user_xyz, self.shadowing_db if moved is None else moved
            )
        if (channels := own.channels) is None:
            options |= self._fading(ends, user_xyz, velocity, first_block, in_sight)
        network = Network.from_gains(gain_db, self.pilot_index, **options)
        network = waveform.equip(network, scenario, self.seed)
        apart = functools.partial(self.area.distances_m, self.ap_xyz, self.ap_xyz)
        network = downlink.equip(network, scenario, self.seed, apart, self._noise_dbm)
        if channels is None:
            return network
        rows = channels.reshape(-1, network.antennas, network.users)
        return network._with(channels=rows, path_delays=own.tap_delays)

    def _paths(self, ap_xyz: Floats, user_xyz: Floats, *key: int) -> path_loss.PathGains:
        scenario, seed = self.scenario, self._stream(PATHS, *key)
        if own := plugins_of(scenario).get("path_loss"):
            return path_loss.own_gains(own, self.area, ap_xyz, user_xyz, seed)
        if law := path_loss.LAWS.get(scenario.path_loss):
            spans = path_loss.Spans.of(self.area, ap_xyz, user_xyz, scenario.carrier_hz)
            return law(spans, np.random.default_rng(seed))
        return path_loss.PathGains(self.propagation.median_gain_db(ap_xyz, user_xyz))

    def _gains(
        self, ap_xyz: Floats, user_xyz: Floats, shadowing_db: Floats, *key: int
    ) -> tuple[Floats, Sight]:
        scenario, power_db = self.scenario, 10 * np.log10(self.scenario.power_mw)
        in_sight = None
        if self.own.gain_db is not None:
            gain_db = self.own.gain_db
        elif scenario.snr_db is not None:
            gain_db = np.broadcast_to(scenario.snr_db - power_db, shadowing_db.shape)
        else:
            paths = self._paths(ap_xyz, user_xyz, *key)
            gain_db, in_sight = paths.median_db + paths.shadowing * shadowing_db, paths.in_sight
            gain_db -= self._noise_dbm
        if (snr_db := (gain_db + power_db).max()) > native.max_snr_db + 1e-9:
            law = "gain_at_1m_db"
            if scenario.path_loss != path_loss.LOG_DISTANCE:
                law = f"path loss {scenario.path_loss!r}"
            modelled = self.own.gain_db is None
            causes = f"{law}, bandwidth_hz and ap_height_m" if modelled else "and file_unit"
            raise ValueError(
                f"a link has an SNR of {snr_db:.0f} dB, above the limit of {native.max_snr_db:g}: "
                f"check power_mw, {causes}"
            )
        return gain_db, in_sight

    def _shadowing_after(self, travelled_m: Floats) -> Floats:
        """Blends independent draws along each path, so that any moment can be made alone."""
        scenario = self.scenario

        def draw(user: int, knot: int) -> Floats:
            if knot == 0:
                return self.shadowing_db[:, user]
            rng = np.random.default_rng(self._stream(SHADOWING, user, knot))
            return self.deviation_db * rng.standard_normal(scenario.aps)

        spacing_m = SHADOWING_KNOTS * max(scenario.shadowing_distance_m, 1e-6)
        knots, rest = np.divmod(travelled_m / spacing_m, 1)
        columns = [
            np.cos(angle) * draw(user, int(knot)) + np.sin(angle) * draw(user, int(knot) + 1)
            for user, (knot, angle) in enumerate(zip(knots, rest * np.pi / 2, strict=True))
        ]
        return np.column_stack(columns)

    def _fading(
        self, ap_xyz: Floats, user_xyz: Floats, velocity: Floats, first_block: int, in_sight: Sight
    ) -> dict[str, Any]:
        scenario, n = self.scenario, self.scenario.antennas_per_ap
        k_db = rician_k_db(scenario)
        fading: dict[str, Any] = {}
        to_doppler = doppler_per_speed(scenario)
        if scenario.speed_m_s is not None:
            fading["doppler"] = to_doppler * self.speed_m_s
        placed = self.own.gain_db is None or len(self.own.xyz_m) == 2
        spread_deg = (
            scenario.angular_spread_deg if n > 1 and placed and scenario.snr_db is None else None
        )
        if spread_deg is None and k_db is None:
            return fading

        x, y, z = (self.area.offsets_m(ap_xyz, user_xyz, axis) for axis in range(3))
        azimuth, elevation = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        if spread_deg is not None:
            fading["correlation"] = antennas.local_scattering(azimuth, elevation, n, spread_deg)
        if k_db is None:
            return fading

        distance_m = np.maximum(self.area.distances_m(ap_xyz, user_xyz), NEAREST_M)
        by_link = 13 - 0.03 * distance_m if k_db == "distance" else k_db
        fading["rician_k_db"] = (
            by_link if in_sight is None else np.where(in_sight, by_link, -np.inf)
        )
        fading["random_los_phase"] = scenario.los_phase == "random"
        turns = -distance_m * scenario.carrier_hz / LIGHT_M_S
        if self.speed_m_s.any():
            doppler = -to_doppler * (x * velocity[:, 0] + y * velocity[:, 1]) / distance_m
            fading["los_doppler"] = doppler
            turns -= doppler * (first_block * scenario.tau_c)  # The emulator counts from block 0.
        phase = np.exp(2j * np.pi * (turns % 1))
        return fading | {"los": phase[..., None] * antennas.steering(azimuth, elevation, n)}
