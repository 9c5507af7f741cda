# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario, and the checks between its keys."""

import copy
import dataclasses
import inspect
from collections.abc import Collection
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..link.power import OPTIMISING_RULES, linear_receiver
from ..model.checks import refusal
from ..model.literals import split_named
from ..model.network import Network
from . import downlink, dropping, notes, waveform
from .keys import KEYS, NEED_ALL_LINKS, PLUGIN_KEYS, checked_value
from .own_data import OwnData
from .settings import Settings

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Scenario(Settings):
    """How to make networks. The defaults are the `paper` preset.

    `cellfree run --help-keys` explains every key.
    """

    stated: InitVar[Collection[str] | None] = None
    """The keys that the user has set, which a file may not contradict."""
    _earlier: InitVar["Scenario | None"] = None
    """The scenario that this one replaces, whose files it need not read again."""

    def __post_init__(self, stated: Collection[str] | None, _earlier: "Scenario | None") -> None:
        for key in self.keys():
            object.__setattr__(self, key, checked_value(key, getattr(self, key)))
        chosen = {*(self._changed_keys() if stated is None else stated)}
        object.__setattr__(
            self, "_chosen", chosen.union(vars(_earlier)["_chosen"] if _earlier else ())
        )
        self._check_sparse_form()
        self._follow_files(stated or (), _earlier.own_data if _earlier else None)
        downlink.check(self)
        users = self.size.users
        for key in (name for name in KEYS if KEYS[name].values.each == "user"):
            values = getattr(self, key)
            if isinstance(values, tuple) and len(values) != users:
                raise ValueError(f"{key} has {len(values)} values: must be one, or users = {users}")
        waveform.check(self)
        fastest = native.max_doppler_cycles / self.tau_c / dropping.doppler_per_speed(self)
        if np.max(self.speed_m_s or 0) > fastest:
            raise refusal(
                "speed_m_s",
                self.speed_m_s,
                f"at most {fastest:.4g} at this carrier_hz and block_duration_s, which is "
                f"{native.max_doppler_cycles:g} Doppler cycles per coherence block",
            )
        if self.power_control in OPTIMISING_RULES:
            object.__setattr__(self, "_power_spec", linear_receiver(self.power_receiver, self))
        found = {k: role.find(*split_named(getattr(self, k))) for k, role in PLUGIN_KEYS.items()}
        object.__setattr__(self, "_plugins", {key: own for key, own in found.items() if own})

    def _check_sparse_form(self) -> None:
        refused = [key for key in self._changed_keys() if key in NEED_ALL_LINKS]
        refused += ["power_control"] * (self.power_control in OPTIMISING_RULES)
        for key in refused if self.links_per_user is not None else ():
            raise ValueError(f"{key} = {getattr(self, key)!r} does not work with links_per_user")

    def _follow_files(self, stated: Collection[str], earlier: OwnData | None) -> None:
        changed = self._changed_keys()
        for key in changed:
            if other := next((name for name in KEYS[key].clashes if name in changed), None):
                raise ValueError(f"{key} and {other} both say what the links are: give one")
        if self.gains and self.rician_k_db is not None and not (self.ap_sites and self.user_sites):
            raise ValueError("rician_k_db with gains needs ap_sites and user_sites, for its angles")
        if self.path_delays and not (self.channels and "path" in (self.file_axes or "")):
            raise ValueError("path_delays needs channels, and a path axis in their file_axes")
        own = OwnData(self, stated, earlier, self.ofdm if self.channels else None)
        object.__setattr__(self, "_own_data", own)
        for key, (value, source) in own.fixed.items():
            if key in stated and getattr(self, key) != value:
                raise refusal(key, getattr(self, key), f"{value} or left out, because of {source}")
            object.__setattr__(self, key, value)

    @classmethod
    def keys(cls) -> list[str]:
        return list(KEYS)

    def notes(self) -> list[str]:
        """What was read from files, the defaults that decide the result, and likely mistakes."""
        return notes.notes(self, vars(self)["_chosen"])

    def _changed_keys(self) -> list[str]:
        return [name for name, key in KEYS.items() if getattr(self, name) != key.default]

    def replace(self, /, **changes: Any) -> "Scenario":
        """With these keys changed. A file is read again only if its key is among them."""
        checked = {key: checked_value(key, value) for key, value in changes.items()}
        return dataclasses.replace(self, **checked, stated={*changes}, _earlier=self)

    def _playing(self, channels: NDArray[np.complex64]) -> "Scenario":
        """With this part of its channel file. The mean gains stay those of the whole."""
        part = copy.copy(self)
        object.__setattr__(part, "_own_data", self.own_data.playing(channels))
        return part

    def to_dict(self) -> dict[str, Any]:
        """Every key and the format's version. Saved as YAML or JSON, it loads again."""
        settings = {key: getattr(self, key) for key in self.keys()}
        return {"version": FORMAT_VERSION} | {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in settings.items()
        }

    def drop(self, seed: int = 0) -> Network:
        """Place the APs and users, draw the shadowing and assign the pilots."""
        seed = native.natural_number("seed", seed)
        network = dropping.drop(self, seed)
        network.origin = self, seed
        return network


# Users know one class, so `help` and other tools should find every member on it.
for _name in dir(Settings):
    if not _name.startswith("_"):
        setattr(Scenario, _name, inspect.getattr_static(Settings, _name))
