# SPDX-License-Identifier: GPL-3.0-or-later
"""Tapped delay lines, and the user's channels per subcarrier or path."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.scenario.profiles import PROFILES
from gnuradio.cellfree.scenario.propagation import noise_dbm

KEYS = {"waveform": "ofdm", "blocks_per_slot": 48, "subcarriers_per_block": 1, "tau_c": 6}
KEYS |= {
    "tau_p": 2,
    "power_mw": 1,
    "pilot_rule": "greedy",
    "prefix_samples": 24,
    "guard_samples": 32,
}
SPACING_HZ, RATE_HZ = 15e3, 64 * 15e3
USED = np.r_[-24:0, 1:25]
APS, ANTENNAS, USERS, PATHS, SLOTS = 3, 2, 2, 4, 5


def responses(network, slots):
    """[slot, subcarrier, antenna, user], from the pilots in the samples, with no timing search."""
    samples = cellfree.Channel(network).samples(network.data(48 * slots))
    ofdm, period = network.ofdm, 64 + network.ofdm.prefix_samples
    end = network.frame_samples - ofdm.guard_samples - network.data_symbols * period
    symbols = samples.reshape(slots, -1, network.antennas)[:, end - 2 * period : end]
    windows = symbols.reshape(slots, 2, period, -1)[:, :, -72:-8]  # Taps may come 8 samples early.
    bins = np.fft.fft(np.roll(windows, -8, axis=2), axis=2, norm="ortho")[:, :, USED]
    bins *= np.array(ofdm.sync)[:, None]  # The modulator turns each subcarrier by its conjugate.
    return np.einsum("stfa,tu->sfau", bins, network.pilots.conj()) / 2


@pytest.mark.parametrize("name", PROFILES)
def test_a_profile_has_a_delay_spread_of_1(name):
    profile = PROFILES[name]
    powers = profile.powers.copy()
    powers[0] += 0 if profile.direct_db is None else 10 ** (profile.direct_db / 10)
    spread = np.sqrt(np.cov(profile.delays, aweights=powers, bias=True))
    assert spread == pytest.approx(1, abs=0.01)


@pytest.mark.unsanitized
@pytest.mark.parametrize("name", ["tdl-a", "tdl-c", "tdl-d"])
def test_the_emulator_gives_a_profiles_correlation_over_frequency(name):
    keys = KEYS | {"aps": 64, "users": 2, "snr_db": 60, "multipath": name, "delay_spread_s": 1.2e-6}
    h = responses(cellfree.load_scenario(**keys).drop(), 30)[:, :24] / 1e3
    profile, lags = PROFILES[name], np.arange(24)
    direct = 0 if profile.direct_db is None else 10 ** (profile.direct_db / 10)
    turns = np.exp(-2j * np.pi * SPACING_HZ * np.outer(lags, 1.2e-6 * profile.delays))
    expected = (direct + turns @ profile.powers) / (direct + profile.powers.sum())
    np.testing.assert_allclose((h * h[:, :1].conj()).mean((0, 2, 3)), expected, atol=0.05)


def test_a_path_may_lie_between_samples():
    ofdm = cellfree.load_scenario(**KEYS).ofdm
    network = cellfree.Network.from_gains([[80, 80]], [0, 1], 6, 2, 1)
    h = responses(network.with_ofdm(ofdm, [1], [2.3 / RATE_HZ]), 1)[0, :, 0, 0]
    np.testing.assert_allclose(h / h[0], np.exp(-2j * np.pi * 2.3 * (USED + 24) / 64), atol=0.02)


@pytest.fixture(scope="module")
def rays():
    """Gains [ap, antenna, user, path, slot] of which the last path is absent, and delays."""
    rng = np.random.default_rng(1)
    gains = 1e-3 * rng.standard_normal((APS, ANTENNAS, USERS, PATHS, 2 * SLOTS)).view(complex)
    delays = rng.uniform(0, 6 / RATE_HZ, (APS, USERS, PATHS))
    gains[..., -1, :], delays[..., -1] = 0, -1
    return gains, delays


def over(rays, offsets):
    """[ap, antenna, user, slot, subcarrier]"""
    turns = np.exp(-2j * np.pi * SPACING_HZ * rays[1][..., None] * offsets)
    return np.einsum("maups,mupf->mausf", rays[0], turns)


def saved(layout, rays, folder):
    gains, delays = rays
    wide = over(rays, np.arange(-32, 32))
    axes, unit, arrays = {
        "sionna cir": ("ap,antenna,user,path,block", "linear", [gains[:, :, :, None], delays]),
        "sionna cir, a delay per antenna": (
            "ap,antenna,user,path,block",
            "linear",
            [gains[:, :, :, None], delays[:, None, :, None].repeat(ANTENNAS, 1)],
        ),
        "sionna cfr": ("ap,antenna,user,block,subcarrier", "linear", [wide[:, :, :, None]]),
        "deepmimo": (
            "ap,user,antenna,subcarrier,block",
            "deepmimo",
            [wide.transpose(0, 2, 1, 4, 3)[:, :, None] / 8],
        ),
        "deepmimo paths": (
            "ap,user,antenna,path,block",
            "deepmimo",
            [
                gains.swapaxes(1, 2)[:, :, None],
                np.pad(np.where(delays < 0, np.nan, delays), [(0, 0), (0, 0), (0, 6)]),
            ],
        ),
    }[layout]
    np.savez(path := folder / "rays.npz", **dict(zip(["h", "tau"], arrays, strict=False)))
    keys = {"channels": f"{path}:h", "file_axes": axes, "file_unit": unit}
    return KEYS | keys | ({"path_delays": f"{path}:tau"} if arrays[1:] else {})


@pytest.mark.parametrize(
    "layout",
    ["sionna cir", "sionna cir, a delay per antenna", "sionna cfr", "deepmimo", "deepmimo paths"],
)
def test_a_ray_tracers_channels_reach_each_subcarrier(layout, rays, tmp_path):
    scenario = cellfree.load_scenario(**saved(layout, rays, tmp_path), bandwidth_hz=1e5)
    network = scenario.drop()
    assert (network.aps, network.antennas_per_ap, network.users) == (APS, ANTENNAS, USERS)
    expected = over(rays, USED).reshape(-1, USERS, SLOTS, 48).transpose(2, 3, 0, 1)
    expected = expected * 10 ** (-noise_dbm(1e5, 5) / 20)
    played = responses(network, SLOTS + 1)
    error = np.linalg.norm(played - expected[[*range(SLOTS), 0]]) / np.linalg.norm(played)
    assert error < 0.01
    power = (abs(expected) ** 2).reshape(-1, APS, ANTENNAS, USERS).mean((0, 2))
    np.testing.assert_allclose(network.gain_db, 10 * np.log10(power), atol=0.2)
    assert "taps with an error of -" in scenario.notes()[0]


@pytest.mark.parametrize("single", ["ap", "antenna", "user", "path", "block", "antenna block"])
@pytest.mark.parametrize(
    "axes",
    [
        "ap,antenna,user,1,path,block",
        "user,1,ap,antenna,path,block",
        "ap,antenna,user,1,block,subcarrier",
        "ap,user,1,antenna,path",
        "ap,user,1,antenna,subcarrier",
    ],
)
def test_the_manuals_layouts_hold_when_an_axis_has_length_1(axes, single, rays, tmp_path):
    order = axes.split(",")
    short = single.split() + ["block"] * ("block" not in order)
    ours = ["ap", "antenna", "user", "path", "block"]
    gains = rays[0][tuple(slice(1 if name in short else None) for name in ours)]
    aps, antennas, users, paths, slots = gains.shape
    delays = rays[1][:aps, :users, :paths]
    values, keys = gains, {"path_delays": f"{tmp_path}/rays.npz:tau"}
    if "subcarrier" in order:
        values, keys = over((gains, delays), np.arange(-32, 32)), {}
        ours[3:] = "block", "subcarrier"
    ours.append("1")
    moved = values[..., None].transpose([ours.index(name) for name in dict.fromkeys(order + ours)])
    tau = delays.swapaxes(0, 1) if order[0] == "user" else delays
    np.savez(tmp_path / "rays.npz", h=moved.reshape(moved.shape[: len(order)]), tau=tau)
    keys |= {"channels": f"{tmp_path}/rays.npz:h", "file_axes": axes, "file_unit": "linear"}

    network = cellfree.load_scenario(**KEYS, **keys, bandwidth_hz=1e5).drop()
    assert (network.aps, network.antennas_per_ap, network.users) == (aps, antennas, users)
    expected = over((gains, delays), USED).reshape(-1, users, slots, 48).transpose(2, 3, 0, 1)
    error = responses(network, slots) * 10 ** (noise_dbm(1e5, 5) / 20) - expected
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("shape", "axes", "message"),
    [
        ((4, 2, 3, 1, 5, 1), "ap,antenna,user,path,block", "user,block or ap,antenna,user,path. "),
        ((4, 2, 3, 6, 5, 1), "ap,antenna,user,1,path,block", "5 axes that are longer than 1"),
    ],
)
def test_spare_axes_are_not_guessed(shape, axes, message, tmp_path):
    np.save(tmp_path / "h.npy", np.ones(shape, complex))
    with pytest.raises(ValueError, match=message):
        cellfree.load_scenario(**KEYS, channels=tmp_path / "h.npy", file_axes=axes)


def test_they_carry_symbols_in_a_sweep_which_has_no_bound_for_them(rays, tmp_path):
    keys = saved("sionna cfr", rays, tmp_path) | {"modulation": "qam16", "tau_c": 20}
    scenario, options = (
        cellfree.load_scenario(**keys),
        {"drops": 2, "workers": 1, "progress": False},
    )
    with pytest.warns(cellfree.LinkWarning):
        result = cellfree.sweep(scenario, ["mmse", "lmmse"], **options)
    assert result.summary()[0]["ber"] == 0
    assert "uatf" not in result.summary()[1]["sum_se"]
    with pytest.raises(ValueError, match="no uatf bound on channels per subcarrier"):
        cellfree.sweep(scenario, ["mmse"], kinds=["uatf"], **options)


@pytest.mark.parametrize(
    ("layout", "change", "message"),
    [
        ("sionna cfr", {"waveform": "symbols"}, "subcarrier axis, which needs waveform = ofdm"),
        ("sionna cfr", {"blocks_per_slot": 70}, "has 64 subcarriers, but a slot uses 70"),
        ("sionna cfr", {"guard_samples": 2}, "changes too fast across its subcarriers"),
        ("sionna cir", {"path_delays": None}, "path axis, which needs path_delays"),
        ("sionna cir", {"guard_samples": 2}, "path_delays must be in seconds"),
        ("sionna cir", {"file_axes": "ap,antenna,user,block,block"}, "path_delays needs"),
        ("sionna cir", {"file_axes": "ap,antenna,user,block,path"}, "path_delays of shape"),
    ],
)
def test_mistakes_are_named(layout, change, message, rays, tmp_path):
    with pytest.raises(ValueError, match=message):
        cellfree.load_scenario(**saved(layout, rays, tmp_path) | change)
