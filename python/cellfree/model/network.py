# SPDX-License-Identifier: GPL-3.0-or-later
"""One drop of a network: sizes, gains, pilots and powers."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from . import network_arguments as arguments
from . import radios
from .checks import allocate, checked_array, count_in, refusal, unknown
from .coding import CODING_KEYS, SLOT_BLOCKS, Coding
from .modulation import Modulation, describe_modulation, gaussian
from .network_arguments import FIELDS as FIELDS
from .network_arguments import Axes as Axes
from .ofdm import Ofdm
from .wording import describe_aps, describe_downlink, describe_links, describe_waveform

_LENGTHS = ("tau_c", "tau_p", "blocks_per_slot", "downlink_pilots", "tau_d")


class Network(native.NetworkBase):
    """Everything that stays fixed from one coherence block to the next. Immutable.

    Make one with `load_scenario(...).drop(seed)`, `from_gains`, `from_channels` or
    `from_pilots`.
    """

    origin: tuple[Any, int] | None = None
    """The scenario and seed that it was dropped from, if any. Tags and pickles leave it out."""
    _network_in: Callable[[int], Network] | None = None
    # Later networks that have only the right modulation. Power control makes the real ones slow.
    _modulated_like: Callable[[int], Network] | None = None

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
        antennas_per_ap: int | None = None,
        rician_k_db: ArrayLike | None = None,
        los: ArrayLike | None = None,
        random_los_phase: bool = False,
        doppler: ArrayLike | None = None,
        los_doppler: ArrayLike | None = None,
        estimate_error_db: float | None = None,
        blocks_per_slot: int = 1,
        ap_xyz_m: ArrayLike | None = None,
        user_xyz_m: ArrayLike | None = None,
        link_aps: ArrayLike | None = None,
        other_gain_db: ArrayLike | None = None,
    ) -> Network:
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
            correlation: [ap, user, N, N] with unit diagonal, for N antennas per AP.
            antennas_per_ap: N, if no array says it. They are then uncorrelated.
            rician_k_db: A number or [ap, user]: the power of a line of sight over the rest.
            los: [ap, user, N], of unit modulus: its phase at each antenna; by default 1.
            random_los_phase: Whether each block and link turns it by a new, unknown phase.
            doppler: A number or [user]: the highest Doppler frequency, in cycles per symbol.
                Without it, each block fades on its own.
            los_doppler: [ap, user]: that of the line of sight, with its sign.
            estimate_error_db: For `Channel.noisy_state`: the error's variance over the gain.
            blocks_per_slot: Blocks that some stage gathers at once; sizes the buffers.
            ap_xyz_m, user_xyz_m: [ap, 3] and [user, 3]; kept for maps, and otherwise unused.
            link_aps: [link, user], for a network that keeps only some links of each user: the
                AP of each, in rising order. All arrays [ap, user] are then [link, user].
            other_gain_db: [ap, tau_p], with `link_aps`: the summed gain of the links that are
                left out, for the users of each pilot; -inf for none.
        """
        gains = checked_array("gain_db", gain_db, np.float64, [("ap", None), ("user", None)])
        (aps, users), kept = gains.shape, None
        links = [("ap" if link_aps is None else "link", aps), ("user", users)]
        if (link_aps is None) != (other_gain_db is None):
            raise ValueError("link_aps and other_gain_db need each other")
        if link_aps is not None:
            axes = [("ap", None), ("tau_p", None)]
            aps, kept = len(checked_array("other_gain_db", other_gain_db, float, axes)), aps
            link_aps = arguments.link_numbers(link_aps, links)
        n = arguments.count_antennas(antennas_per_ap, correlation, los, links)
        size = native.Dimensions(aps, n, users, tau_c, tau_p, blocks_per_slot, kept)
        if rician_k_db is None and (los is not None or random_los_phase):
            raise ValueError("los and random_los_phase need rician_k_db")
        if not isinstance(random_los_phase, bool | np.bool_):
            raise refusal("random_los_phase", random_los_phase, "True or False")
        if rician_k_db is not None and los is None:
            los = 1
        arrays = arguments.shaped(
            size,
            correlation=correlation,
            rician_k_db=rician_k_db,
            los=los,
            doppler=doppler,
            los_doppler=los_doppler,
            ap_xyz_m=ap_xyz_m,
            user_xyz_m=user_xyz_m,
            link_aps=link_aps,
            other_gain_db=other_gain_db,
            **arguments.powers(power_mw, pilot_power_mw),
        )
        return cls(
            size,
            arguments.modulation_names(modulation, users),
            gain_db=gains,
            pilot_index=arguments.pilot_numbers(pilot_index, users),
            random_los_phase=bool(random_los_phase),
            estimate_error_db=estimate_error_db,
            **arrays,
        )

    @classmethod
    def from_channels(
        cls, channels: ArrayLike, pilot_index: ArrayLike, antennas_per_ap: int = 1, **options: Any
    ) -> Network:
        """A network whose emulator plays these channels in a loop, one per coherence block.

        `channels` is [block, antenna, user]; its squared magnitude is the gain over noise for
        1 mW. Receivers know only each link's mean gain. The options are those of `from_gains`.
        """
        axes = [("block", None), ("antenna", None), ("user", None)]
        played = checked_array("channels", channels, np.complex64, axes)
        gain_db = mean_gain_db(played, antennas_per_ap)
        network = cls.from_gains(gain_db, pilot_index, antennas_per_ap=antennas_per_ap, **options)
        return network._with(channels=played)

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
    ) -> Network:
        """A network with any pilot matrix [tau_p, user], unit powers and no gains.

        Its estimator learns gains and noise from the stream. The emulators need gains.
        """
        matrix = checked_array("pilots", pilots, np.complex64, [("tau_p", None), ("user", None)])
        tau_p, users = matrix.shape
        size = native.Dimensions(aps, antennas_per_ap, users, tau_c, tau_p, blocks_per_slot)
        powers = arguments.shaped(size, **arguments.powers(1, None))
        return cls(size, arguments.modulation_names(modulation, users), pilots=matrix, **powers)

    @classmethod
    def from_pmt(cls, value: Any) -> Network:
        """The network in the value of a `cellfree_network` tag."""
        if not isinstance(value, pmt.pmt_base):
            raise refusal("value", value, "the PMT of a cellfree_network tag")
        return cls(value)

    def replace(self, **changes: Any) -> Network:
        """This network with some fields changed. All others stay, and None removes one.

        The usual ones are `power_mw`, `pilot_power_mw`, `pilot_index` and `active`, each [user],
        and `gain_db` and `clusters`, each [ap, user]. Clusters that were never given follow the
        new gains and pilots. It also takes `tau_c`, `tau_p` and `blocks_per_slot`. With `tau_d` and
        any `downlink_pilots`, the end of each block goes to the downlink.
        """
        if "tau_u" in changes:
            raise ValueError("tau_u is what the other lengths leave: replace tau_d instead")
        for key in changes.keys() - {*FIELDS, *_LENGTHS}:
            raise unknown("field of a network", key, [*FIELDS, *_LENGTHS])
        if "gain_db" in changes and self.channels is not None and "channels" not in changes:
            raise ValueError("gain_db cannot change channels that are played; replace those too")
        if changes.keys() & {"pilot_index", "tau_p"} and "other_gain_db" not in changes:
            self.size.require_dense("changing the pilots without other_gain_db")
        size = self._size_with(**{key: changes[key] for key in _LENGTHS if key in changes})
        fields = {
            k: arguments.field_value(k, v, size) for k, v in changes.items() if k not in _LENGTHS
        }
        network = self._hand_future(self._with(size, **fields), lambda n: n.replace(**changes))
        if "modulation" in changes:
            network._modulated_like = None
        return network

    def with_power(self, power_mw: ArrayLike, pilot_power_mw: ArrayLike | None = None) -> Network:
        """This network with other data powers. The pilots keep theirs unless given new ones."""
        self._require_gains("with_power")
        pilots = self.pilot_power_mw if pilot_power_mw is None else pilot_power_mw
        network = self._with(**arguments.powers(power_mw, pilots))
        return self._hand_future(network, lambda later: later.with_power(power_mw, pilot_power_mw))

    def with_ofdm(
        self, ofdm: Ofdm, multipath: ArrayLike | None = None, delays_s: ArrayLike | None = None
    ) -> Network:
        """This network on a time-domain link, whose channel is drawn once per slot.

        `multipath` is the power at each sample of delay, as from `Ofdm.exponential_profile`,
        and is scaled to add up to 1. Without it the channel is flat. With `delays_s` it is the
        power of paths at those delays, which need not be whole samples.
        """
        if not isinstance(ofdm, Ofdm):
            raise refusal("ofdm", ofdm, "a format such as Ofdm.resource_blocks()")
        shares = delays = None
        if multipath is not None:
            shares = checked_array("multipath", multipath, np.float64, [("delay", None)])
            if not ((shares >= 0).all() and 0 < shares.sum() < np.inf):
                raise refusal("multipath", multipath, "finite powers, 0 or more and not all 0")
            shares = shares / shares.sum()
            if delays_s is None:
                shares = np.trim_zeros(shares, "b")
        if delays_s is not None:
            axes = [("multipath", 0 if shares is None else len(shares))]
            delays = checked_array("delays_s", delays_s, np.float64, axes) * ofdm.sample_rate_hz
        size = self._size_with(blocks_per_slot=ofdm.blocks)
        network = self._with(size, ofdm=ofdm, multipath=shares, path_delays=delays)
        return self._hand_future(network, lambda later: later.with_ofdm(ofdm, multipath, delays_s))

    @property
    def plays_paths(self) -> bool:
        """Whether its emulator plays channels that have several paths, from a file."""
        return self.channels is not None and self.path_delays is not None

    def with_beacon(self, carrier_hz: float, **faults: Any) -> Network:
        """This OFDM network with the slots of radios that share no clock.

        `Ofdm.for_beacon` makes a format that suits them. The keys are for its emulator, and have
        a value for each radio: `user_oscillator_ppm`, `ap_oscillator_ppm`, `ap_start_s`,
        `ap_gain_db` and `ap_dc_db`.
        """
        for key in faults.keys() - radios.FREE_RUNNING_KEYS:
            raise unknown("key of a free-running radio", key, radios.FREE_RUNNING_KEYS)
        network = self._with(has_beacon=True, carrier_hz=carrier_hz, **faults)
        return self._hand_future(network, lambda later: later.with_beacon(carrier_hz, **faults))

    def with_unknown_gains(self) -> Network:
        """This network with gains that only its emulator knows, so that receivers learn them."""
        return self._hand_future(self._with(hidden_gains=True), Network.with_unknown_gains)

    @property
    def gain_db(self) -> NDArray[np.float64] | None:  # type: ignore[override]
        """[ap, user], gain over noise for 1 mW. None if receivers do not know it.

        With `links_per_user` it is [link, user], and `link_aps` gives the AP of each link.
        """
        return None if self.hidden_gains else super().gain_db

    @property
    def known_gains(self) -> bool:
        """Whether receivers know the links' gains."""
        return self.gain_db is not None

    def with_impairments(self, block_duration_s: float | None = None, **keys: Any) -> Network:
        """This network with imperfect radios, which its emulator then applies.

        The keys are a scenario's, such as `user_frequency_offset_hz`; None removes one. Without
        OFDM, frequencies count against `block_duration_s`, which is 1 ms at first.
        """
        by_side: dict[str, dict[str, Any]] = {side: {} for side in radios.SIDES}
        for key, value in keys.items():
            if key not in radios.KEYS:
                raise unknown("impairment", key, radios.KEYS)
            side, kind = radios.KEYS[key]
            by_side[side][kind] = value
        changes: dict[str, Any] = {
            f"{side}_impairments": radios.changed(*self._radios(side), by_side[side])
            for side in radios.SIDES
        }
        if block_duration_s is not None:
            changes["block_duration_s"] = block_duration_s
        return self._hand_future(
            self._with(**changes), lambda later: later.with_impairments(block_duration_s, **keys)
        )

    def with_coding(self, blocks_per_slot: int | None = None, **keys: Any) -> Network:
        """This network on a coded link, whose grants set the modulation of each slot.

        The keys are a scenario's: `mcs`, `mcs_table`, `target_bler`, `retransmissions` and
        `feedback_slots`. A slot keeps its length, but one of a single block becomes 24 blocks.
        """
        for key in keys.keys() - CODING_KEYS:
            raise unknown("coding key", key, CODING_KEYS)
        if blocks_per_slot is None:
            is_set = self.blocks_per_slot > 1 or self.ofdm or self.coding
            blocks_per_slot = self.blocks_per_slot if is_set else SLOT_BLOCKS
        coding = dataclasses.replace(self.coding or Coding(), **keys)
        network = self._with(self._size_with(blocks_per_slot=blocks_per_slot), coding=coding)
        native.LinkAdapterKernel(network, coding)  # It refuses an MCS that does not fit.
        return self._hand_future(network, lambda later: later.with_coding(blocks_per_slot, **keys))

    @functools.cached_property
    def coding(self) -> Coding | None:
        """None for a link whose symbols are not coded."""
        fields = FIELDS["coding"].get(self)
        return None if fields is None else Coding(**fields)

    @property
    def is_coded(self) -> bool:
        return self.coding is not None

    def _size_with(self, **changes: Any) -> native.Dimensions:
        tau_c, tau_p, slot, pilots, tau_d = (changes.get(k, getattr(self, k)) for k in _LENGTHS)
        size = native.Dimensions(
            self.aps, self.antennas_per_ap, self.users, tau_c, tau_p, slot, self.links_per_user
        )
        # A block without uplink data stays so.
        if "tau_d" not in changes and (not self.tau_u or (pilots and not tau_d)):
            tau_d = size.tau_u - native.whole_number("downlink_pilots", pilots)
        size = size.shared(pilots, tau_d or 0)
        return size.downlink() if self.is_downlink and self.tau_u and tau_d else size

    @property
    def downlink(self) -> Network:
        """This network for its downlink: its data, SE and coded slots are that direction's.

        If its blocks have no `tau_d`, all symbols after the pilots go to the downlink.
        """
        if self.is_downlink:
            return self
        return self._hand_future(self._with(self.size.downlink()), lambda later: later.downlink)

    @property
    def is_reciprocal(self) -> bool:
        """Whether its downlink meets the very channel that its uplink pilots did."""
        fields = ("ap_mismatch", "user_mismatch", "calibration_snr_db", "doppler")
        turns = self.impairments.keys() & radios.TURNING_KEYS
        return not turns and all(FIELDS[key].get(self) is None for key in fields)

    @property
    def impairments(self) -> dict[str, NDArray[np.float64]]:
        """A value per radio, for each key on which some radio is not perfect."""
        return radios.by_key(*self._radios("user")) | radios.by_key(*self._radios("ap"))

    @functools.cached_property
    def ofdm(self) -> Ofdm | None:
        """None for a link that works on symbols."""
        fields = FIELDS["ofdm"].get(self)
        return None if fields is None else Ofdm(**fields)

    @property
    def needs_feedback(self) -> bool:
        """Whether it is coded, and what its users send depends on what a receiver has decoded."""
        return bool(self.coding and self.coding.needs_feedback)

    def whole_frames(self, blocks: int) -> int:
        """This many blocks, rounded up to whole slots if the network has OFDM or coding."""
        step = self.blocks_per_slot if self.coding else self.frame_blocks
        return -(-blocks // step) * step

    def followed_by(self, network_in: Callable[[int], Network], update_blocks: int) -> Network:
        """This network, but from block `i * update_blocks` on it is `network_in(i)`.

        Blocks and arrays switch by themselves. `network_in(0)` must equal this network.
        """
        period = count_in("update_blocks", update_blocks, 1, 10**12)

        def checked(epoch: int) -> Network:
            later = network_in(epoch)
            native.require_network(later)
            self._require_replaceable_by(later)
            return later

        network = self._with(network_in=checked, update_blocks=period)
        network._network_in = network._modulated_like = checked
        return network

    def at(self, block: int) -> Network:
        """The network in force at a block: this one, unless it changes over time."""
        block = native.natural_number("block", block)
        return self._network_in(block // self.update_blocks) if self._network_in else self

    def _by_modulation(self, first_block: int, blocks: int) -> Iterator[tuple[Network, slice]]:
        """Cuts so many blocks into slices, each with a network that has its modulation and its
        active users."""
        period = self.update_blocks
        takes_turns = period and FIELDS["active"].get(self) is not None
        stays = not self._modulated_like or self.origin  # A scenario has one modulation.
        if not blocks or (stays and not takes_turns):
            yield self, slice(0, blocks)
            return
        for start in range(-(first_block % period), blocks, period):
            if takes_turns or not self._modulated_like:
                network = self.at(first_block + start)
            else:
                names = self._modulated_like((first_block + start) // period).modulations
                network = self if names == self.modulations else self._with(modulation=names)
            yield network, slice(max(start, 0), start + period)

    def statistics(self, tau_c: int) -> Network:
        """What a receiver may know, to draw from: independent blocks, and no played channels."""
        self._require_gains("statistics")
        return Network(self._statistics(native.whole_number("tau_c", tau_c)))

    @property
    def clusters(self) -> NDArray[np.bool_]:
        """[ap, user]: each user's strongest AP, and each AP's strongest user on each pilot.

        `replace(clusters=...)` puts others in their place.
        """
        return np.array(self._clusters(), np.bool_).reshape(self.users, -1).T

    @property
    def active(self) -> NDArray[np.bool_]:
        """[user]: whether each sends at all."""
        given = FIELDS["active"].get(self)
        return np.ones(self.users, np.bool_) if given is None else np.array(given, np.bool_)

    @property
    def error_covariance(self) -> NDArray[np.complex64]:
        """[ap, user, N, N]: of the pilot-only estimates, with each user's power."""
        n = self.antennas_per_ap
        return self._error_covariances().reshape(self.users, n, -1, n).transpose(2, 0, 1, 3)

    def _with(self, size: native.Dimensions | None = None, **changes: Any) -> Network:
        """This network with some fields changed. It shares the parts that stay."""
        size = size or self.size
        fields = {key: field.get(self) for key, field in FIELDS.items()}
        fields |= {"ofdm": self.ofdm, "coding": self.coding}
        fields |= arguments.shaped(size, **changes)
        return Network(size, fields.pop("modulation"), earlier=self, **fields)

    def _hand_future(self, heir: Network, change: Callable[[Network], Network]) -> Network:
        """Gives a changed copy of this network its later ones, changed likewise."""
        if not (later := self._network_in):
            return heir
        period = self.update_blocks // self.frame_blocks * heir.frame_blocks
        heir = heir.followed_by(lambda epoch: change(later(epoch)), period)
        heir._modulated_like = None if self.origin else self._modulated_like
        return heir

    def _radios(self, side: str) -> tuple[NDArray[np.float64] | None, str, int]:
        return getattr(self, f"{side}_impairments"), side, self.aps if side == "ap" else self.users

    @property
    def modulation(self) -> str | tuple[str, ...]:
        """The name that all users share, or else one per user."""
        names = self.modulations
        return names[0] if len(set(names)) == 1 else tuple(names)

    def points(self, user: int = 0) -> NDArray[np.complex64]:
        """A user's unit-energy constellation points, by bit label."""
        user, names = count_in("user", user, 0, self.users - 1), self.modulations
        if self.coding:
            raise ValueError("a coded network has no constellation: each slot's grant sets it")
        if gaussian(names):
            raise refusal("modulation", "gaussian", "a constellation, such as qpsk, to carry bits")
        return native.constellation_points([names[user % len(names)]])[0]

    def constellation(self, user: int = 0) -> Any:
        """The same as a GNU Radio constellation object, for the blocks of gr-digital."""
        from gnuradio import digital

        unscaled = digital.constellation.NO_NORMALIZATION
        return digital.constellation_calcdist(self.points(user).tolist(), [], 4, 1, unscaled).base()

    def data(self, blocks: int, seed: int = 0, first_block: int = 0) -> NDArray[np.complex64]:
        """The symbols that `user_source` sends with this seed: [block, tau_c - tau_p, user].

        They do not depend on the drop's seed, so give each drop a `seed` of its own.
        """
        shape = (native.natural_number("blocks", blocks), self.data_symbols, self.users)
        seed = native.natural_number("seed", seed)
        first_block = native.natural_number("first_block", first_block)
        data = allocate(f"the data of blocks = {blocks}", shape, np.complex64)
        for network, part in self._by_modulation(first_block, len(data)):
            native.fill_data(network, seed, first_block + part.start, data[part])
        return data

    def __reduce__(self) -> tuple[Any, ...]:
        if self._network_in:
            if self.origin is None:
                raise TypeError("a changing network can be pickled only if it is a scenario's drop")
            scenario, seed = self.origin
            return scenario.drop, (seed,)
        return _deserialise, (pmt.serialize_str(self.to_pmt()),)

    def __repr__(self) -> str:
        return f"<Network: {self.describe()}>"

    def describe(self) -> str:
        sent = self.coding.describe() if self.coding else describe_modulation(self.modulation)
        sent = ", ".join(filter(None, [describe_downlink(self.size), sent]))
        return (
            f"{describe_aps(self.aps, self.antennas_per_ap)}, {self.users} users"
            f"{describe_links(self.links_per_user)}, "
            f"tau_c {self.tau_c}, tau_p {self.tau_p}, {sent}"
        ) + (f", {describe_waveform(self.ofdm, self.has_beacon)}" if self.ofdm else "")


def mean_gain_db(channels: NDArray[Any], antennas_per_ap: int) -> NDArray[np.float64]:
    """From [block, antenna, user] to [ap, user]."""
    blocks, antennas, users = channels.shape
    n = count_in("antennas_per_ap", antennas_per_ap, 1, max(antennas, 1))
    if not channels.size or not np.isfinite(channels).all():
        raise ValueError("channels must hold at least one block, and finite values only")
    if antennas % n:
        raise refusal("antennas_per_ap", n, f"a divisor of the channels' {antennas} antennas")
    power = np.square(abs(channels), dtype=np.float64).reshape(blocks, -1, n, users).mean((0, 2))
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power))


def _deserialise(serialised: bytes) -> Network:
    return Network.from_pmt(pmt.deserialize_str(serialised))
