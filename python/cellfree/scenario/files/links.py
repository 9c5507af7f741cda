# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's gains or channels: a file's array, with its axes and its unit."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...model.network import mean_gain_db
from ...model.ofdm import Ofdm
from ..axis_names import WIDE_AXES
from ..geometry import Floats
from ..keys import Keys
from ..propagation import noise_dbm
from . import axes, wideband
from .arrays import StoredArray, read_stored, split_variable
from .members import Array
from .wording import counted, leaving_out, naming, shown

LEAST_PLAUSIBLE_SNR_DB = -15
BYTES_PER_VALUE = 32
"""While a value is read, converted and handed to a network."""


class Links:
    def __init__(
        self,
        scenario: Keys,
        counts: Mapping[str, int],
        earlier: "Links | None",
        ofdm: Ofdm | None = None,
    ) -> None:
        """`counts` has the numbers of APs and users that are known. `earlier` has the same file."""
        self.key = "gains" if scenario.gains else "channels"
        self._usual = axes.GAIN_AXES if scenario.gains else axes.CHANNEL_AXES
        path, variable = split_variable(getattr(scenario, self.key))

        def layout_of(shape: tuple[int, ...], own_axes: str | None) -> axes.Layout:
            likely = axes.usual_names(shape, self._usual, path.suffix.lower() == ".mat")
            if earlier and not earlier._has_stated_axes:  # Its counts may have settled the order.
                likely = earlier.layout.names
            return self._layout(shape, scenario, counts, own_axes, likely)

        self._has_stated_axes: bool = scenario.file_axes is not None
        self.stored: StoredArray = (
            earlier.stored if earlier else read_stored(path, variable, layout_of)
        )
        self.layout: axes.Layout = layout_of(self.stored.values.shape, self.stored.axes)
        self.fixed = {}
        """The keys that the file decides."""
        antennas_per_ap = scenario.antennas_per_ap
        if scenario.channels and "ap" in (scenario.file_axes or "").split(","):
            self.fixed["antennas_per_ap"] = antennas_per_ap = self.layout.length("antenna")

        self.unit = scenario.file_unit or ("db" if scenario.gains else "linear") + "_over_noise"
        noise_db = noise_dbm(scenario.bandwidth_hz, scenario.noise_figure_db)
        self.lift_db: float = 0 if self.unit.endswith("over_noise") else -noise_db
        self.delays: StoredArray | None = None
        self.taps: wideband.Taps | None = None
        if self.unit == "deepmimo":
            self.lift_db += 10 * math.log10(self.layout.length("subcarrier"))
        if scenario.gains:
            in_file_db = self._gain_db(scenario.file_unit is not None)
        else:
            self._check_channels(scenario.file_unit is not None)
            if wide := [n for n in (scenario.file_axes or "").split(",") if n in WIDE_AXES]:
                self.taps = self._taps(scenario, wide, ofdm, earlier)
            in_file_db = self._mean_gain_db(antennas_per_ap)
        self.gain_db: Floats = in_file_db + self.lift_db
        self.fixed |= dict(zip(("aps", "users"), self.gain_db.shape, strict=True))

        best_db = self.gain_db.max() + 10 * np.log10(np.max(scenario.power_mw))
        if scenario.file_unit is None and best_db < LEAST_PLAUSIBLE_SNR_DB:
            raise ValueError(
                f"gives a best SNR of {best_db:.0f} dB as a gain over noise. For plain path gains "
                f"set file_unit: {self.unit.split('_')[0]}; otherwise state file_unit: {self.unit}"
            )
        self.note = self._note(scenario, path.name)

    @property
    def channels(self) -> NDArray[np.complex64] | None:
        """[block, antenna, user] in the file's unit, so that any noise can share them.

        With taps it is [block, tap, antenna, user].
        """
        if self.key == "gains" or self.taps:
            return self.taps.values if self.taps else None
        if (names := self.layout.names) not in self.stored.derived:
            with np.errstate(over="ignore"):
                self.stored.derived[names] = self._arranged().astype(np.complex64, copy=False)
        channels: NDArray[np.complex64] = self.stored.derived[names]
        return channels

    def _taps(
        self, scenario: Keys, wide: list[str], ofdm: Ofdm | None, earlier: "Links | None"
    ) -> wideband.Taps:
        if len(wide) > 1:
            raise ValueError("may have a subcarrier axis or a path axis, but not both")
        if ofdm is None:
            raise ValueError(f"has a {wide[0]} axis, which needs waveform = ofdm")
        if wide == ["path"] and not scenario.path_delays:
            raise ValueError("has a path axis, which needs path_delays, such as paths.npz:tau")
        if scenario.path_delays:
            with naming("path_delays", scenario.path_delays):
                self.delays = (earlier and earlier.delays) or read_stored(
                    *split_variable(scenario.path_delays), _fits_memory
                )
        key = (
            self.layout.names,
            wide[0],
            ofdm,
            self.delays and (self.delays.digest, self.delays.name),
        )
        if key not in self.stored.derived:
            rows = self._arranged().astype(np.complex64, copy=False)
            values = rows.reshape(-1, self.layout.length(*wide), *rows.shape[1:])
            if self.delays:
                delays_s = wideband.arranged_delays(self.delays.values, self.layout)
                self.stored.derived[key] = wideband.from_paths(values, delays_s, ofdm)
            else:
                self.stored.derived[key] = wideband.from_subcarriers(values, ofdm)
        taps: wideband.Taps = self.stored.derived[key]
        return taps

    def _arranged(self) -> Array:
        return self.layout.arranged(self.stored.values)

    def _layout(
        self,
        shape: tuple[int, ...],
        scenario: Keys,
        counts: Mapping[str, int],
        own_axes: str | None,
        likely: axes.Names | None,
    ) -> axes.Layout:
        aps, users = counts.get("aps", 0), counts.get("users", 0)
        known = {"ap": aps} if scenario.gains else {"antenna": aps * scenario.antennas_per_ap}
        known["user"] = users
        if stated := scenario.file_axes or (own_axes if scenario.gains else None):
            layout = axes.stated_layout(shape, self._usual, stated, known)
        else:
            layout = axes.inferred_layout(shape, self._usual, known, likely)
        try:
            native.Dimensions(layout.length("ap", "antenna"), 1, layout.length("user"), 2, 1, 1)
            _fits_memory(shape, None)
        except ValueError as error:
            raise ValueError(f"is too large as {layout.describe(self._usual)}: {error}") from None
        return layout

    def _gain_db(self, unit_is_stated: bool) -> Floats:
        if self.unit == "deepmimo":
            raise ValueError("cannot have file_unit = deepmimo, which is for channels")
        if np.iscomplexobj(self.stored.values):
            raise ValueError("holds complex values: give it as channels, not as gains")
        gains = self._arranged()[0].astype(np.float64)
        linear = self.unit.startswith("linear")
        gaps = np.zeros(gains.shape, bool)
        if self.stored.gap is not None:
            gaps = (gains == self.stored.gap) | (np.isnan(gains) & math.isnan(self.stored.gap))
            gains[gaps] = 0
        if (bad := np.argwhere(np.isnan(gains) | (gains == np.inf) | (linear & (gains < 0)))).size:
            ap, user = bad[0]
            raise ValueError(f"has {gains[ap, user]} for AP {ap} and user {user}, as {self.unit}")
        if not unit_is_stated and gains.min() >= 0 and gains.any():
            raise ValueError(
                "looks linear, or like a loss, but gains are in dB over noise unless file_unit "
                "says db, linear or linear_over_noise; if they are, state file_unit: db_over_noise"
            )
        with np.errstate(divide="ignore"):
            return np.where(gaps, -np.inf, 10 * np.log10(gains) if linear else gains)

    def _check_channels(self, unit_is_stated: bool) -> None:
        shape = self.layout.shape
        if self.unit.startswith("db"):
            raise ValueError(f"file_unit = {self.unit!r}: must be linear or linear_over_noise")
        if np.iscomplexobj(self.stored.values):
            if "complex" in self.layout.names:
                raise ValueError("holds complex values, so file_axes must have no complex axis")
        elif 2 in shape and not self._has_stated_axes:
            raise ValueError(
                f"holds real values of shape {list(shape)}. If the axis of length 2 has the real "
                f"and imaginary parts, say so, as in file_axes: {axes.complex_example(shape)}; "
                "otherwise state file_axes without complex"
            )
        elif not unit_is_stated and "complex" not in self.layout.names:
            raise ValueError("holds real values: give it as gains, or else state file_unit")

    def _mean_gain_db(self, antennas_per_ap: int) -> Floats:
        if self.taps:
            return mean_gain_db(np.sqrt(self.taps.power), antennas_per_ap)
        key = self.layout.names, antennas_per_ap
        if key not in self.stored.derived and (channels := self.channels) is not None:
            self.stored.derived[key] = mean_gain_db(channels, antennas_per_ap)
        gain_db: Floats = self.stored.derived[key]
        return gain_db

    def _note(self, scenario: Keys, file_name: str) -> str:
        stored, layout = self.stored, self.layout
        subject = f"{self.key} {shown(file_name)}" + f":{stored.name}" * bool(stored.name)
        subject += f" ({stored.source})" * bool(stored.source)
        has_ap_axis = "antennas_per_ap" in self.fixed
        order = layout.describe(("block", "user") if has_ap_axis else self._usual)
        if self._has_stated_axes:
            note = f"{subject} has the axes {order}"
        else:
            note = f"{subject} is read as {order} (see file_axes)"
        if self.key == "channels":
            if not (np.iscomplexobj(stored.values) or "complex" in layout.names):
                note += ", with no imaginary parts"
            if not has_ap_axis:
                aps = counted(self.fixed["aps"], "AP")
                note += f", for {aps} with antennas_per_ap = {scenario.antennas_per_ap}"
            if self.taps:
                if self.delays:
                    note += ", with the delays in path_delays"
                else:
                    note += f", with subcarriers {scenario.subcarrier_spacing_hz:g} Hz apart"
                taps = counted(len(self.taps.delays), "tap")
                note += f", played as {taps} with an error of {self.taps.error_db:.0f} dB"
        elif stored.gap is not None and (missing := int(np.isinf(self.gain_db).sum())):
            note += f", with no gain on the {counted(missing, 'link')} that it does not list"
        note += f", in file_unit {self.unit}"
        if self.lift_db:
            note += ", with the noise of bandwidth_hz and noise_figure_db"
        else:
            note += f", so the best SNR for 1 mW is {self.gain_db.max():.0f} dB"
        return note + leaving_out(stored.left_out)


def _fits_memory(shape: tuple[int, ...], _: str | None) -> None:
    native.require_memory(float(BYTES_PER_VALUE * math.prod(shape)), "reading it")
