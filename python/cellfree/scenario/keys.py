# SPDX-License-Identifier: GPL-3.0-or-later
# ruff: noqa: RUF009
"""Every scenario key, declared once. `KEYS` lists the declarations by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import cellfree_python as native
from ..link.downlink import power_rules
from ..link.power import AIMS, OPTIMISING_RULES, RULES
from ..model import radios
from ..model.checks import unknown
from ..model.coding import ADAPTIVE, SLOT_BLOCKS, Coding
from ..model.ofdm import BEACON_BLOCKS, RESOURCE_BLOCKS, SPACING_HZ, SUBCARRIERS_PER_BLOCK
from .declaration import Group, Idle, declared_keys
from .path_loss import LOG_DISTANCE, PATH_LOSS, has_own_shadowing
from .profiles import PROFILES
from .schemes import SCHEME
from .values import AXES, FILE, MODULATION, TRUTH, built_in_or_own, count, one_of, real, size, text

PerRadio = float | Sequence[float] | None

SIZES = Group("Sizes")
AREA = Group("The area")
TRANSMISSION = Group("Pilots, powers and modulation")
GAINS = Group("Gains and noise")
FADING = Group("Fading and motion")
POWER_CONTROL = Group("Power control")
DOWNLINK = Group("The downlink")
RECIPROCITY = Group("Reciprocity and calibration")
WAVEFORM = Group("Waveform")
CODING = Group("Coding")
IMPAIRMENTS = Group("Imperfect radios")
AIR = Group("Radios that share no clock")
ENERGY = Group("The power model")
FILES = Group("Your own files")

_ANTENNAS = size(
    f"from 1, with at most {native.max_antennas} antennas in all, or "
    f"{native.max_sparse_antennas} with links_per_user"
)
_POWER = real(native.min_power_mw, native.max_power_mw).per("user")
_WITHOUT_OFDM = Idle("unless waveform is ofdm", lambda s: s.waveform != "ofdm")
_WITHOUT_CODING = Idle("unless coding is ldpc", lambda s: s.coding != "ldpc")
_WITH_GIVEN_GAINS = Idle(
    "with snr_db, or on links from a file",
    lambda s: s.gains or s.channels or s.snr_db is not None,
)
_WITH_ANOTHER_LAW = Idle(
    "with another path_loss, with snr_db, or on links from a file",
    lambda s: s.path_loss != LOG_DISTANCE or _WITH_GIVEN_GAINS.applies(s),
)
_WITHOUT_OPTIMISING = Idle(
    "unless power_control is max-min or sum-se",
    lambda s: s.power_control not in OPTIMISING_RULES,
)
_WITH_GIVEN_SNR = Idle(
    "with snr_db, or on a file whose file_unit is over noise",
    lambda s: (
        s.snr_db is not None or ((s.gains or s.channels) and s.file_unit not in ("db", "linear"))
    ),
)
_WITHOUT_FILE = Idle("without gains or channels", lambda s: not (s.gains or s.channels))
_WITHOUT_DOWNLINK = Idle("if direction is uplink", lambda s: s.direction == "uplink")
_WITH_ONE_DIRECTION = Idle("unless direction is both", lambda s: s.direction != "both")
_WITHOUT_CALIBRATION = Idle(
    "without calibration on a downlink", lambda s: not s.calibration or s.direction == "uplink"
)


def _mismatch(radio: str, what: str, limit: float, unit: str) -> Any:
    return RECIPROCITY.key(
        None,
        real(0, limit),
        unit=unit,
        idle=_WITHOUT_DOWNLINK,
        help=f"Each drop draws how far the {what} of {radio}'s transmit chain is from that of its "
        "receive chain, evenly up to this in either direction.",
    )


def _impairment(name: str, help: str, **more: Any) -> Any:
    """The range is the one that the kernels declare for this kind of impairment."""
    side, kind = radios.KEYS[name]
    values = real(*radios.KINDS[kind][1:]).per("AP" if side == "ap" else "user")
    if kind == "phase_offset_deg":
        values = values.or_word("random")
    return IMPAIRMENTS.key(None, values, help=help, **more)


def _free_running(owner: str, limit: float, unit: str, help: str) -> Any:
    idle = Idle("without a beacon", lambda s: not s.beacon)
    return AIR.key(None, real(-limit, limit).per(owner), unit=unit, idle=idle, help=help)


@dataclass(frozen=True, kw_only=True)
class Keys:
    """The defaults are the `paper` preset. A new key goes last, whatever its group."""

    aps: int = SIZES.key(100, _ANTENNAS, help="The number of access points (APs).")
    antennas_per_ap: int = SIZES.key(1, _ANTENNAS, help="The number of antennas at each AP.")
    users: int = SIZES.key(
        40,
        size(f"from 1 to {native.max_users}, or to {native.max_sparse_users} with links_per_user"),
        help="The number of users.",
    )
    tau_c: int = SIZES.key(
        200,
        size(f"from 2 to {native.max_tau_c}"),
        help="The number of symbols in a coherence block.",
    )
    tau_p: int | None = SIZES.key(
        None,
        size("from 1 to tau_c - 1"),
        none="auto",
        help="The number of pilot symbols in a coherence block. With auto it is a quarter of the "
        "users, rounded up, and with a beacon it is all of them.",
    )

    side_m: float = AREA.key(
        1000.0,
        real(1e-2, 1e7),
        unit="m",
        idle=Idle(
            "among sites from a file",
            lambda s: any(len(xyz) > 1 for xyz in s.own_data.xyz_m.values()),
        ),
        help="The side of the square area.",
    )
    ap_layout: str = AREA.key(
        "grid",
        one_of("grid", "random"),
        idle=Idle("with ap_sites", lambda s: s.ap_sites),
        help="How the APs are placed. If their number is not a square, some rows of the grid "
        "hold one more than the others.",
    )
    ap_height_m: float = AREA.key(10.0, real(1e-2, 1e7), unit="m", help="The height of the APs.")
    user_height_m: float = AREA.key(0.0, real(-1e7, 1e7), unit="m", help="The height of the users.")
    wrap_around: bool = AREA.key(
        True,
        TRUTH,
        help="Whether distances are measured to the nearest copy of the area, so that it has no "
        "edge.",
    )

    pilot_rule: str = TRANSMISSION.key(
        "cells",
        one_of("cells", "greedy", "random"),
        help="How users get their pilots: in turn within four virtual cells, by taking the "
        "quietest pilot at their strongest AP, or at random.",
    )
    power_mw: float | Sequence[float] = TRANSMISSION.key(
        100.0, _POWER, unit="mW", help="The power at which a user sends its data."
    )
    pilot_power_mw: PerRadio = TRANSMISSION.key(
        None,
        _POWER,
        unit="mW",
        none="auto",
        help="The power at which a user sends its pilot. With auto it is power_mw.",
    )

    bandwidth_hz: float = GAINS.key(
        20e6,
        real(1, 1e13),
        unit="Hz",
        idle=_WITH_GIVEN_SNR,
        help="The bandwidth, which sets the noise power.",
    )
    noise_figure_db: float = GAINS.key(
        5.0, real(0, 200), unit="dB", idle=_WITH_GIVEN_SNR, help="The noise figure of the APs."
    )
    gain_at_1m_db: float = GAINS.key(
        -30.5,
        real(-300, 300),
        unit="dB",
        idle=_WITH_ANOTHER_LAW,
        help="The path gain at a distance of 1 m.",
    )
    path_loss_exponent: float = GAINS.key(
        3.67,
        real(0, 10),
        idle=_WITH_ANOTHER_LAW,
        help="The path gain falls with the distance to this power.",
    )
    shadowing_db: float = GAINS.key(
        4.0,
        real(0, 30),
        unit="dB",
        idle=Idle(
            "with TR 38.901's laws, with snr_db, or on links from a file",
            lambda s: has_own_shadowing(s.path_loss) or _WITH_GIVEN_GAINS.applies(s),
        ),
        help="The standard deviation of the shadowing.",
    )
    shadowing_distance_m: float = GAINS.key(
        9.0,
        real(0, 1e7),
        unit="m",
        help="The shadowing of two users this far apart has a correlation of one half. With 0 it "
        "is independent.",
    )
    snr_db: float | None = GAINS.key(
        None,
        real(-200, native.max_snr_db),
        unit="dB",
        help="If it is set, every link has this SNR at its user's power, whatever the distances.",
    )
    estimate_error_db: float | None = GAINS.key(
        None,
        real(-300, native.max_error_db),
        unit="dB",
        help="If it is set, runs and sweeps give receivers the true channel plus an error, in "
        "place of an estimate. This is the variance of the error over that of the channel.",
    )

    modulation: str | Sequence[str] = TRANSMISSION.key(
        "gaussian",
        MODULATION,
        idle=Idle("with coding, where the MCS sets it", lambda s: s.coding == "ldpc"),
        help="The symbols that users send. Gaussian symbols carry no bits.",
    )
    blocks_per_slot: int | None = WAVEFORM.key(
        None,
        size(f"from 1 to {native.max_blocks_per_slot}"),
        none="auto",
        help="The number of coherence blocks in a slot, which with OFDM are its resource blocks. "
        f"With auto it is {BEACON_BLOCKS} with a beacon, {RESOURCE_BLOCKS} with other OFDM, "
        f"{SLOT_BLOCKS} with coding, and otherwise 1.",
    )

    angular_spread_deg: float | None = FADING.key(
        15.0,
        real(0, 90),
        unit="degrees",
        optional=True,
        idle=Idle("with one antenna per AP", lambda s: s.antennas_per_ap == 1),
        help="The angular spread of the local scattering around each link. With none, an AP's "
        "antennas are uncorrelated.",
    )
    rician_k_db: float | str | None = FADING.key(
        None,
        real(-100, 100).or_word("distance"),
        unit="dB",
        help="The Rician K-factor: the power of the line of sight over that of the scattered "
        "paths. With distance it falls with each link's length, and with none the fading is "
        "Rayleigh.",
    )
    los_phase: str = FADING.key(
        "fixed",
        one_of("fixed", "random"),
        idle=Idle("without rician_k_db", lambda s: s.rician_k_db is None),
        help="Whether a line of sight keeps its phase, or gets a new one in every block.",
    )
    speed_m_s: PerRadio = FADING.key(
        None,
        real(0, 1e4).per("user"),
        unit="m/s",
        help="The speed at which users move. With none, each block fades independently of the "
        "others.",
    )
    carrier_hz: float = FADING.key(
        2e9,
        real(1e3, 1e13),
        unit="Hz",
        help="The carrier frequency, which sets the Doppler shift, the phase of a line of sight "
        "and the offset that an oscillator's error causes. It changes the gains only under the "
        "three-slope law and those of TR 38.901.",
    )
    block_duration_s: float = FADING.key(
        1e-3,
        real(1e-9, 1e3),
        unit="s",
        idle=Idle("with OFDM, whose symbols set the time", lambda s: s.waveform == "ofdm"),
        help="How long a coherence block lasts, which matters for motion and impairments.",
    )
    update_blocks: int = FADING.key(
        100,
        count(1, 10**12),
        help="The gains of moving users, and who is active, are brought up to date after this many "
        "blocks. With coding it is rounded up to whole slots.",
    )

    power_control: str = POWER_CONTROL.key(
        "full", one_of(*RULES), help="The rule that sets each user's data power, up to power_mw."
    )
    power_exponent: float = POWER_CONTROL.key(
        -0.5,
        real(-1, 1),
        idle=Idle("unless power_control is fractional", lambda s: s.power_control != "fractional"),
        help="With the fractional rule, a user's power follows the gain of its cluster to this "
        "exponent.",
    )
    power_receiver: str = POWER_CONTROL.key(
        "mmse",
        text("a receiver, such as mmse"),
        idle=_WITHOUT_OPTIMISING,
        help="The linear receiver for which the max-min and sum-se rules set the powers.",
    )

    waveform: str = WAVEFORM.key(
        "symbols",
        one_of("symbols", "ofdm"),
        help="Whether the link works on symbols, or on the time samples of OFDM.",
    )
    subcarriers_per_block: int | None = WAVEFORM.key(
        None,
        size("that divides tau_c"),
        none="auto",
        idle=_WITHOUT_OFDM,
        help="The width of a resource block. With auto it is the largest divisor of tau_c up to "
        f"{SUBCARRIERS_PER_BLOCK}. With a beacon it is 1.",
    )
    subcarrier_spacing_hz: float = WAVEFORM.key(
        SPACING_HZ,
        real(1e-3, 1e12),
        unit="Hz",
        idle=_WITHOUT_OFDM,
        help="The spacing of the subcarriers, which sets the sample rate and the slot's duration.",
    )
    fft_size: int | None = WAVEFORM.key(
        None,
        size(f"above the slot's subcarriers, up to {native.max_fft_size}"),
        none="auto",
        idle=_WITHOUT_OFDM,
        help="The size of the FFT. With auto it is the least power of two that leaves the edges "
        "of the band free.",
    )
    prefix_samples: int | None = WAVEFORM.key(
        None,
        size("from 0 to half of fft_size"),
        unit="samples",
        none="auto",
        idle=_WITHOUT_OFDM,
        help="The length of the cyclic prefix. With auto it is 9/128 of the FFT, or with a "
        "beacon a quarter.",
    )
    guard_samples: int | None = WAVEFORM.key(
        None,
        size("from 0 to 16 times fft_size"),
        unit="samples",
        none="auto",
        idle=_WITHOUT_OFDM,
        help="The silence at each end of a slot, which must hold timing offsets and multipath "
        "together. With auto it is a quarter of the FFT, or with a beacon three quarters.",
    )
    delay_spread_s: float = WAVEFORM.key(
        0.0,
        real(0, 1e3),
        unit="s",
        needs_ofdm=True,
        help="The RMS delay spread of the multipath profile. It needs OFDM.",
    )

    user_frequency_offset_hz: PerRadio = _impairment(
        "user_frequency_offset_hz",
        unit="Hz",
        help="The offset of each user's frequency. One number is given to the users with "
        "alternating signs.",
    )
    user_phase_offset_deg: PerRadio | str = _impairment(
        "user_phase_offset_deg",
        unit="degrees",
        help="A constant phase at each user. One number gets alternating signs, and random draws "
        "a phase for each user and drop.",
    )
    user_timing_offset_s: PerRadio = _impairment(
        "user_timing_offset_s",
        unit="s",
        needs_ofdm=True,
        help="A delay at each user, in any fraction of a sample. One number gets alternating "
        "signs. It needs OFDM.",
    )
    user_phase_noise_hz: PerRadio = _impairment(
        "user_phase_noise_hz",
        unit="Hz",
        help="The linewidth of each user's free-running oscillator.",
    )
    user_clipping_db: PerRadio = _impairment(
        "user_clipping_db",
        unit="dB",
        help="The limit of a user's converter for I and Q, over their RMS in each block or slot.",
    )
    user_outage: PerRadio = _impairment(
        "user_outage", help="The probability that a user is silent for a block or slot."
    )
    ap_frequency_offset_hz: PerRadio = _impairment(
        "ap_frequency_offset_hz",
        unit="Hz",
        help="The offset of each AP's frequency. One number is given to the APs with alternating "
        "signs.",
    )
    ap_phase_offset_deg: PerRadio | str = _impairment(
        "ap_phase_offset_deg",
        unit="degrees",
        help="A constant phase at each AP. One number gets alternating signs, and random draws a "
        "phase for each AP and drop.",
    )
    ap_timing_offset_s: PerRadio = _impairment(
        "ap_timing_offset_s",
        unit="s",
        needs_ofdm=True,
        help="A delay at each AP, in any fraction of a sample. One number gets alternating "
        "signs. It needs OFDM.",
    )
    ap_phase_noise_hz: PerRadio = _impairment(
        "ap_phase_noise_hz", unit="Hz", help="The linewidth of each AP's free-running oscillator."
    )
    ap_clipping_db: PerRadio = _impairment(
        "ap_clipping_db",
        unit="dB",
        help="The limit of an AP's converter for I and Q, over their RMS in each block or slot.",
    )
    ap_outage: PerRadio = _impairment(
        "ap_outage", help="The probability that an AP is silent for a block or slot."
    )

    ap_sites: str | None = FILES.key(
        None, FILE, help="A CSV, .xlsx or GeoJSON file with the positions of the APs."
    )
    user_sites: str | None = FILES.key(
        None, FILE, help="A CSV, .xlsx or GeoJSON file with the positions of the users."
    )
    gains: str | None = FILES.key(
        None,
        FILE,
        clashes=("channels", "snr_db"),
        help="A .npy, .npz, .mat, HDF5, CSV or .xlsx file of large-scale gains [ap, user], around "
        "which the emulator fades.",
    )
    channels: str | None = FILES.key(
        None,
        FILE,
        clashes=("snr_db", "rician_k_db", "speed_m_s", "delay_spread_s"),
        help="A .npy, .npz, .mat or HDF5 file of complex channels [block, antenna, user], which "
        "the emulator plays in a loop.",
    )
    file_axes: str | None = FILES.key(
        None,
        AXES,
        idle=_WITHOUT_FILE,
        help="The order of the axes in the file of gains or channels. An axis of real and "
        "imaginary parts is called complex, and with OFDM the channels may have one called "
        "subcarrier or path. A spare axis of length 1 may be called 1. With none, it is the order "
        "that fits the numbers of APs and users.",
    )
    file_unit: str | None = FILES.key(
        None,
        one_of("db_over_noise", "db", "linear_over_noise", "linear", "deepmimo"),
        idle=_WITHOUT_FILE,
        help="The unit of the values in the file of gains or channels. With none, gains are "
        "db_over_noise and channels are linear_over_noise. The unit deepmimo is linear, with "
        "the power divided among the file's subcarriers.",
    )
    coding: str = CODING.key(
        "none",
        one_of("none", "ldpc"),
        help="Whether users send payloads with the LDPC code of 5G NR, a transport block per slot.",
    )
    mcs: int | str | Sequence[int] = CODING.key(
        ADAPTIVE,
        size("from 0 to the table's last").per("user").or_word(ADAPTIVE),
        idle=_WITHOUT_CODING,
        help="The index of the modulation and coding scheme (MCS). With adaptive, each user's "
        "follows from its predicted SINR and its CRC results.",
    )
    mcs_table: str = CODING.key(
        Coding.mcs_table,
        one_of(*native.mcs_tables),
        idle=_WITHOUT_CODING,
        help="The table of schemes: up to 256-QAM, up to 64-QAM, or the one for low SINR.",
    )
    target_bler: float = CODING.key(
        Coding.target_bler,
        real(0.001, 0.5),
        idle=Idle(
            "unless coding is ldpc with mcs adaptive",
            lambda s: s.coding != "ldpc" or s.mcs != ADAPTIVE,
        ),
        help="The share of first transmissions that adaptation lets fail.",
    )
    retransmissions: int = CODING.key(
        Coding.retransmissions,
        count(0, native.max_retransmissions),
        idle=_WITHOUT_CODING,
        help="How often a failed transport block is sent again. The receiver combines them all.",
    )
    feedback_slots: int = CODING.key(
        Coding.feedback_slots,
        count(1, native.max_feedback_slots),
        unit="slots",
        idle=_WITHOUT_CODING,
        help="The results of a slot reach adaptation and HARQ this many slots later.",
    )
    known_gains: bool = GAINS.key(
        True,
        TRUTH,
        help="Whether receivers know the links' gains and the noise power. If not, they learn "
        "them from the samples, as they must with real radios.",
    )
    beacon: bool = AIR.key(
        False,
        TRUTH,
        help="Whether the OFDM slots are those for radios that share no clock: one AP sends a "
        "beacon, to which the users lock, and the APs lock to the users.",
    )
    user_oscillator_ppm: PerRadio = _free_running(
        "user",
        native.max_oscillator_ppm,
        "ppm",
        "The error of each user's carrier and sample clock. With one number, each drop draws "
        "errors up to that in either direction.",
    )
    ap_oscillator_ppm: PerRadio = _free_running(
        "AP",
        native.max_oscillator_ppm,
        "ppm",
        "The error of each AP's carrier and sample clock. With one number, each drop draws "
        "errors up to that in either direction.",
    )
    ap_start_s: PerRadio = _free_running(
        "AP",
        native.max_start_s,
        "s",
        "When each AP takes its first sample. With one number, each drop draws times that are "
        "up to that far apart.",
    )
    ap_gain_db: PerRadio = _free_running(
        "AP",
        native.max_radio_db,
        "dB",
        "The gain of each AP's radio, for signal and noise alike. With one number, each drop "
        "draws gains that are up to that far apart.",
    )
    ap_dc_db: PerRadio = _free_running(
        "AP", native.max_radio_db, "dB", "The power of each AP's DC offset over that of its noise."
    )
    scheme: str = TRANSMISSION.key(
        "none",
        built_in_or_own(SCHEME),
        help="A function of your own that sets each drop's pilots, powers, clusters or gains, "
        "with any keys, as in mine:exponent=2. Power control follows it.",
    )
    path_loss: str = GAINS.key(
        LOG_DISTANCE,
        built_in_or_own(PATH_LOSS),
        idle=_WITH_GIVEN_GAINS,
        help="The law of path loss: one slope, the three slopes of Ngo et al. (2017), the street "
        "canyon or an office of 3GPP TR 38.901, or a function of your own with any keys.",
    )
    power_kind: str = POWER_CONTROL.key(
        "predicted",
        one_of(*AIMS),
        idle=_WITHOUT_OPTIMISING,
        help="The kind of SE at which the max-min and sum-se rules aim.",
    )
    multipath: str = WAVEFORM.key(
        "exponential",
        one_of("exponential", *PROFILES),
        idle=Idle("without delay_spread_s", lambda s: not s.delay_spread_s),
        help="The multipath profile: exponential, or a tapped delay line of 3GPP TR 38.901. The "
        "profiles tdl-d and tdl-e have a line of sight, whose K-factor rician_k_db can change.",
    )
    path_delays: str | None = FILES.key(
        None,
        FILE,
        help="For channels with a path axis, an array of each path's delay in seconds, such as "
        "paths.npz:tau. It has the channels' axes, but none for blocks, and needs none for "
        "antennas.",
    )
    converter_bits: int | None = IMPAIRMENTS.key(
        None,
        count(1, 16),
        unit="bits",
        help="The resolution of each antenna's converter, for each of I and Q. Receivers count "
        "its distortion as noise.",
    )
    fronthaul_bits: int | None = IMPAIRMENTS.key(
        None,
        count(1, 16),
        unit="bits",
        help="The resolution of the samples on the fronthaul, for each of I and Q. Receivers "
        "count its distortion as noise.",
    )
    activity: float = TRANSMISSION.key(
        1.0,
        real(1e-6, 1),
        help="The probability that a user is active. It is drawn anew after update_blocks blocks, "
        "and receivers know the result.",
    )
    amplifier_efficiency: float = ENERGY.key(
        0.4, real(1e-3, 1), help="The share of an amplifier's power that a user radiates."
    )
    user_circuit_w: float = ENERGY.key(
        0.1, real(0, 1e6), unit="W", help="What an active user consumes besides its amplifier."
    )
    antenna_circuit_w: float = ENERGY.key(
        0.2, real(0, 1e6), unit="W", help="What the circuits of each antenna at an AP consume."
    )
    fronthaul_w: float = ENERGY.key(
        0.825, real(0, 1e6), unit="W", help="What each AP's fronthaul consumes without traffic."
    )
    fronthaul_w_per_gbit_s: float = ENERGY.key(
        0.25,
        real(0, 1e6),
        unit="W per Gbit/s",
        help="What the fronthaul consumes for the samples or local estimates that it carries.",
    )
    links_per_user: int | None = SIZES.key(
        None,
        size("from 1 to aps"),
        help="If it is set, each user keeps only this many of its strongest links, and the others "
        "count as noise and pilot contamination. Time and memory then grow in proportion to the "
        "network's size.",
    )
    direction: str = DOWNLINK.key(
        "uplink",
        one_of("uplink", "downlink", "both"),
        help="Which way the data go. On the downlink, each receiver becomes a precoder.",
    )
    tau_u: int | None = DOWNLINK.key(
        None,
        count(1, native.max_tau_c),
        none="auto",
        idle=_WITH_ONE_DIRECTION,
        help="The number of uplink data symbols in a coherence block. With auto it is what the "
        "rest leaves.",
    )
    tau_d: int | None = DOWNLINK.key(
        None,
        count(1, native.max_tau_c),
        none="auto",
        idle=_WITH_ONE_DIRECTION,
        help="The number of downlink data symbols. With auto it is what the rest leaves. If tau_u "
        "is auto too, each direction gets half of the symbols that all pilots leave.",
    )
    downlink_pilots: int | None = DOWNLINK.key(
        None,
        size("from 2, or 0"),
        none="auto",
        idle=_WITHOUT_DOWNLINK,
        help="The number of precoded pilots from which the users learn their gain in each block. "
        "With 0 they know only its mean. With auto it is 0, unless a key for motion, an "
        "imperfect radio, mismatch or calibration is set; then it is tau_p, and at least 2.",
    )
    ap_power_mw: float | Sequence[float] = DOWNLINK.key(
        power_rules.USUAL_POWER_MW,
        real(native.min_power_mw, native.max_power_mw).per("AP"),
        unit="mW",
        idle=_WITHOUT_DOWNLINK,
        help="The limit of an AP's power, over all its antennas.",
    )
    ap_power_limit: str = DOWNLINK.key(
        "average",
        one_of(*power_rules.LIMITS),
        idle=_WITHOUT_DOWNLINK,
        help="Whether an AP keeps that limit on average or in each block.",
    )
    ap_power_rule: str = DOWNLINK.key(
        "textbook",
        one_of(*power_rules.RULES),
        idle=_WITHOUT_DOWNLINK,
        help="How the APs' power is shared among the users: by the textbook's fractional rules, "
        "equally, by those rules and then with the power that they leave idle, or so that the "
        "lowest hardening bound or their sum SE is highest.",
    )
    ap_power_exponent: float | None = DOWNLINK.key(
        None,
        real(-1, 1),
        none="auto",
        idle=_WITHOUT_DOWNLINK,
        help="In the textbook's rules, a user's power follows its gain to this exponent. With auto "
        f"it is {power_rules.CENTRAL_EXPONENT} for a centralised precoder, and "
        f"{power_rules.LOCAL_EXPONENT} for a distributed one.",
    )
    ap_share_exponent: float = DOWNLINK.key(
        power_rules.SHARE_EXPONENT,
        real(0, 1),
        idle=_WITHOUT_DOWNLINK,
        help="In the centralised rule, a user's power falls with the largest share of it that one "
        "AP sends, to this exponent.",
    )
    ap_mismatch_deg: float | None = _mismatch("an AP antenna", "phase", 180, "degrees")
    ap_mismatch_db: float | None = _mismatch("an AP antenna", "gain", native.max_mismatch_db, "dB")
    user_mismatch_deg: float | None = _mismatch("a user", "phase", 180, "degrees")
    user_mismatch_db: float | None = _mismatch("a user", "gain", native.max_mismatch_db, "dB")
    calibration: bool = RECIPROCITY.key(
        False,
        TRUTH,
        idle=_WITHOUT_DOWNLINK,
        help="Whether the APs' antennas sound each other over the air, and correct their chains "
        "by what they hear.",
    )
    calibration_snr_db: float | None = RECIPROCITY.key(
        None,
        real(-200, native.max_radio_db),
        unit="dB",
        none="auto",
        idle=_WITHOUT_CALIBRATION,
        help="The mean SNR at which any antenna hears another. With auto it follows from their "
        "distance, ap_power_mw, gain_at_1m_db and path_loss_exponent, whatever path_loss is.",
    )
    calibration_blocks: int = RECIPROCITY.key(
        100,
        count(1, 10**12),
        idle=_WITHOUT_CALIBRATION,
        help="The APs calibrate again after this many blocks. Meanwhile their oscillators drift.",
    )


KEYS = declared_keys(Keys)
FILE_KEYS = tuple(name for name, key in KEYS.items() if key.values is FILE)
OFDM_KEYS = tuple(name for name, key in KEYS.items() if key.idle is _WITHOUT_OFDM)
PLUGIN_KEYS = {"scheme": SCHEME, "path_loss": PATH_LOSS}
FORMAT_KEYS = ("waveform", "beacon", "blocks_per_slot", *OFDM_KEYS)
NEED_ALL_LINKS = ("gains", "channels", "snr_db", "speed_m_s", "scheme", "waveform", "known_gains")
"""With links_per_user these keep their defaults."""
SHARE_KEYS = ("direction", "tau_c", "tau_p", "tau_u", "downlink_pilots", "tau_d", "users")
"""Those that decide how many symbols each direction has."""
NEED_UPLINK = ("waveform", "known_gains", "converter_bits", "fronthaul_bits", "links_per_user")
"""With a downlink these keep their defaults."""
NEED_OFDM = tuple(name for name, key in KEYS.items() if key.needs_ofdm)


def require_key(key: str) -> None:
    if key not in KEYS:
        raise unknown("scenario key", key, KEYS)


def checked_value(key: str, value: Any) -> Any:
    """One key's value in its stored type. Sizes are checked together, in `Scenario.size`."""
    require_key(key)
    return KEYS[key].checked(value)
