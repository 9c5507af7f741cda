# SPDX-License-Identifier: GPL-3.0-or-later
"""One drop of a network: sizes, gains, pilots and powers."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray

from . import cellfree_python as native
from .checks import allocate, checked_array, count_in, refusal
from .modulation import Modulation, checked_modulation, describe_modulation, gaussian


class Network(native.NetworkBase):
    """Everything that stays fixed from one coherence block to the next. Immutable.

    Make one with `load_scenario(...).drop(seed)`, `from_gains` or `from_pilots`.
    """

    origin: tuple[Any, int] | None = None
    """The scenario and seed that it was dropped from, if any. Tags and pickles leave it out."""

    @classmethod
    def from_gains(
        cls,
        gain_db: ArrayLike,
        pilot_index: ArrayLike,
        tau_c: int = 200,
        tau_p: int = 10,
        power_mw: ArrayLike = 100,
        pilot_power_mw: ArrayLike | None = None,
        modulation: Modulation = "gaussian",
        correlation: ArrayLike | None = None,
        *,
        estimate_error_db: float | None = None,
        blocks_per_slot: int = 1,
        ap_xyz_m: ArrayLike | None = None,
        user_xyz_m: ArrayLike | None = None,
    ) -> "Network":
        """A network with known large-scale gains and orthogonal DFT pilots.

        Args:
            gain_db: [ap, user], gain over noise for 1 mW; -inf for no link.
            pilot_index: [user], from 0 to tau_p - 1. Users may share a pilot.
            tau_c: Symbols per coherence block, pilots included.
            tau_p: Pilot symbols per block.
            power_mw: A number or [user].
            pilot_power_mw: The same for the pilots; by default `power_mw`.
            modulation: "gaussian", "qpsk", "qam16", "qam64", "qam256" or a GNU Radio
                constellation object; or a list with one per user.
            correlation: [ap, user, N, N] with unit diagonal. Only N = 1 is supported.
            estimate_error_db: For `Channel.noisy_state`: the error's variance over the gain.
            blocks_per_slot: Blocks that some stage gathers at once; sizes the buffers.
            ap_xyz_m, user_xyz_m: [ap, 3] and [user, 3]; kept for maps, and otherwise unused.
        """
        gains = checked_array("gain_db", gain_db, np.float64, [("ap", None), ("user", None)])
        aps, users = gains.shape
        antennas_per_ap = 1 if correlation is None else _antennas_per_ap(correlation, aps, users)
        return cls(
            native.Dimensions(aps, antennas_per_ap, users, tau_c, tau_p, blocks_per_slot),
            _modulation_names(modulation, users),
            gain_db=gains,
            estimate_error_db=estimate_error_db,
            pilot_index=_pilot_numbers(pilot_index, users),
            ap_xyz_m=_sites("ap", ap_xyz_m, aps),
            user_xyz_m=_sites("user", user_xyz_m, users),
            **_powers(power_mw, pilot_power_mw, users),
        )

    @classmethod
    def from_pilots(
        cls,
        pilots: ArrayLike,
        aps: int,
        antennas_per_ap: int = 1,
        tau_c: int = 200,
        modulation: Modulation = "gaussian",
        *,
        blocks_per_slot: int = 1,
    ) -> "Network":
        """A network with any pilot matrix [tau_p, user], unit powers and no gains.

        It serves every block but the emulator and the estimator, which need gains.
        """
        matrix = checked_array("pilots", pilots, np.complex64, [("tau_p", None), ("user", None)])
        tau_p, users = matrix.shape
        size = native.Dimensions(aps, antennas_per_ap, users, tau_c, tau_p, blocks_per_slot)
        return cls(
            size, _modulation_names(modulation, users), pilots=matrix, **_powers(1, None, users)
        )

    @classmethod
    def from_pmt(cls, value: Any) -> "Network":
        """The network in the value of a `cellfree_network` tag."""
        if not isinstance(value, pmt.pmt_base):
            raise refusal("value", value, "the PMT of a cellfree_network tag")
        return cls(value)

    @property
    def modulation(self) -> str | tuple[str, ...]:
        """The name that all users share, or else one per user."""
        names = self.modulations
        return names[0] if len(set(names)) == 1 else tuple(names)

    def points(self, user: int = 0) -> NDArray[np.complex64]:
        """A user's unit-energy constellation points, by bit label."""
        user, names = count_in("user", user, 0, self.users - 1), self.modulations
        if gaussian(names):
            raise refusal("modulation", "gaussian", "a constellation, such as qpsk, to carry bits")
        return native.constellation_points([names[user % len(names)]])[0]

    def constellation(self, user: int = 0) -> Any:
        """The same as a GNU Radio constellation object, for the blocks of gr-digital."""
        from gnuradio import digital

        unscaled = digital.constellation.NO_NORMALIZATION
        return digital.constellation_calcdist(self.points(user).tolist(), [], 4, 1, unscaled).base()

    def data(self, blocks: int, seed: int = 0, first_block: int = 0) -> NDArray[np.complex64]:
        """The symbols that `user_source` sends with this seed: [block, tau_c - tau_p, user]."""
        shape = (native.natural_number("blocks", blocks), self.data_symbols, self.users)
        seed = native.natural_number("seed", seed)
        first_block = native.natural_number("first_block", first_block)
        data = allocate(f"the data of blocks = {blocks}", shape, np.complex64)
        native.fill_data(self, seed, first_block, data)
        return data

    def __reduce__(self) -> tuple[Any, ...]:
        return _deserialise, (pmt.serialize_str(self.to_pmt()),)

    def __repr__(self) -> str:
        return (
            f"<Network: {self.aps} APs, {self.users} users, tau_c {self.tau_c}, "
            f"tau_p {self.tau_p}, {describe_modulation(self.modulation)}>"
        )


def _deserialise(serialised: bytes) -> Network:
    return Network.from_pmt(pmt.deserialize_str(serialised))


def _modulation_names(modulation: Modulation, users: int) -> list[str]:
    names = checked_modulation(modulation)
    if not isinstance(names, str) and len(names) != users:
        raise ValueError(f"modulation has {len(names)} values: must be one, or users = {users}")
    return [names] if isinstance(names, str) else list(names)


def _powers(data: ArrayLike, pilot: ArrayLike | None, users: int) -> dict[str, NDArray[Any]]:
    powers = {}
    for key, given in [("power_mw", data), ("pilot_power_mw", data if pilot is None else pilot)]:
        values = checked_array(key, given, np.float64, None)
        per_user = np.full(users, values) if values.ndim == 0 else values
        powers[key] = checked_array(key, per_user, np.float64, [("user", users)])
    return powers


def _pilot_numbers(pilot_index: ArrayLike, users: int) -> NDArray[np.int64]:
    numbers = checked_array("pilot_index", pilot_index, np.float64, [("user", users)])
    whole = [native.whole_number(f"pilot_index[{k}]", n) for k, n in enumerate(numbers.tolist())]
    return np.array(whole, np.int64)


def _sites(kind: str, xyz_m: ArrayLike | None, count: int) -> NDArray[np.float64] | None:
    if xyz_m is None:
        return None
    return checked_array(f"{kind}_xyz_m", xyz_m, np.float64, [(kind, count), ("xyz", 3)])


def _antennas_per_ap(correlation: ArrayLike, aps: int, users: int) -> int:
    axes = [("ap", aps), ("user", users), ("N", None), ("N", None)]
    matrices = checked_array("correlation", correlation, np.complex128, axes)
    rows, columns = matrices.shape[2:]
    if rows != columns or not np.allclose(matrices.diagonal(0, 2, 3), 1):
        raise ValueError("correlation must hold square matrices with unit diagonal")
    return rows
