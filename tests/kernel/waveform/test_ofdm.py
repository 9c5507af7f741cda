# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM modem, and multipath between its ends."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, collected, tags_of, transmit
from support.waveforms import little, scenario, sent_blocks, sum_se, through


@pytest.mark.parametrize("users", [1, 7, 17])
@pytest.mark.parametrize("size", [64, 96, 128, 512])
def test_the_fft_is_numpys_for_any_size_and_number_of_radios(target, size, users):
    network = little(fft_size=size, users=users, aps=users, antennas_per_ap=1)
    ofdm, sent = network.ofdm, sent_blocks(network, 5)
    slot = collected(through(cellfree.ofdm_modulator(network), sent), users)
    start = ofdm.guard_samples + ofdm.prefix_samples
    spectrum = np.fft.fft(slot[start : start + size], axis=0, norm="ortho")
    expected = np.zeros_like(spectrum)
    expected[np.r_[-17:0, 1:19]] = np.array(ofdm.sync)[:, None]
    assert_close(spectrum, expected, 1e-6)
    back = through(cellfree.ofdm_demodulator(network), slot)
    assert_close(collected(back, 42, users), sent, 1e-6)


def test_the_modulator_makes_the_documented_burst(target):
    network = little(pilot_power_mw=4)
    ofdm, sent = network.ofdm, sent_blocks(network, 5)
    slot = collected(through(cellfree.ofdm_modulator(network), sent), network.users)
    assert (ofdm.fft_size, ofdm.prefix_samples, ofdm.guard_samples) == (64, 5, 16)
    assert len(slot) == network.frame_samples == 2 * 16 + 7 * 69
    assert not slot[:16].any()
    assert not slot[-16:].any()

    symbols = slot[16:-16].reshape(7, 69, -1)
    np.testing.assert_array_equal(symbols[:, :5], symbols[:, -5:])
    spectrum = np.fft.fft(symbols[:, 5:], axis=1, norm="ortho")
    expected = np.zeros_like(spectrum)
    bins, sync = np.r_[-17:0, 1:19], np.array(ofdm.sync)
    expected[0, bins] = sync[:, None]
    for block, time in np.ndindex(5, 42):
        subcarrier = 7 * block + (time + 2) % 7
        scale = 2 * sync[subcarrier].conj() if time < 3 else 1
        expected[1 + time // 7, bins[subcarrier]] = scale * sent[block, time]
    assert_close(spectrum, expected, 1e-6)


def test_the_demodulator_undoes_the_modulator():
    network = little(aps=3, antennas_per_ap=1)
    sent = sent_blocks(network, 15)
    slots = collected(through(cellfree.ofdm_modulator(network), sent), 3)
    sink = through(cellfree.ofdm_demodulator(network), slots)
    assert_close(collected(sink, 42, 3), sent, 1e-6)
    assert tags_of(sink, "cellfree_block") == [(42 * b, b) for b in range(15)]


@pytest.mark.parametrize(
    "changes", [{}, {"power_mw": 1e4}, {"antennas_per_ap": 2, "rician_k_db": 5}, {"tau_p": 2}]
)
@pytest.mark.unsanitized
def test_on_a_flat_channel_ofdm_has_the_se_of_symbols(changes):
    """Slot s fades as block s does, so only the noise differs."""
    slots = 150
    on_symbols = sum_se(scenario(waveform="symbols", **changes).drop(1), slots)
    with_ofdm = sum_se(scenario(blocks_per_slot=8, **changes).drop(1), 8 * slots)
    assert with_ofdm == pytest.approx(on_symbols, rel=0.02)


@pytest.mark.unsanitized
def test_multipath_has_its_profile_and_the_links_gains():
    network = little(power_mw=1e6, delay_spread_s=2e-6, aps=8, angular_spread_deg=None)
    profile, delays = network.multipath, np.arange(len(network.multipath))
    spread = np.sqrt(profile @ delays**2 - (profile @ delays) ** 2) / network.ofdm.sample_rate_hz
    assert spread == pytest.approx(2e-6, rel=1e-3)

    impulses = np.zeros((400, network.frame_samples, 3), np.complex64)
    impulses[:, 20, 1] = 1
    sink = through(cellfree.multipath_emulator(network), impulses)
    taps = collected(sink, network.frame_samples, 16)[:, 20 : 20 + len(profile)]
    gains = np.repeat(1e6 * 10 ** (network.gain_db[:, 1] / 10), 2)
    np.testing.assert_allclose((abs(taps) ** 2 / gains).mean((0, 2)), profile, rtol=0.06)
    assert abs((taps[:, 0] * taps[:, 1].conj() / gains).mean()) < 0.02


@pytest.mark.unsanitized
def test_multipath_costs_little_until_it_varies_within_a_resource_block():
    flat, short, long = (
        sum_se(scenario(delay_spread_s=spread).drop(1), 24 * 40) for spread in (0, 3e-8, 1e-6)
    )
    assert short > 0.93 * flat
    assert long < 0.7 * flat


def test_any_slot_can_be_made_alone_but_no_part_of_one():
    network = little(user_phase_noise_hz=5)
    data, frames = transmit(network, 20)
    np.testing.assert_array_equal(cellfree.Channel(network).transmit(data[10:], 10), frames[10:])
    for part, first in [(data[:7], 0), (data[:5], 3)]:
        with pytest.raises(ValueError, match="whole slots of blocks_per_slot = 5"):
            cellfree.Channel(network).transmit(part, first)


def test_each_ap_finds_its_own_time_even_beyond_the_prefix():
    on_time = scenario(power_mw=10)
    offsets = np.random.default_rng(0).integers(-100, 101, 16)
    assert abs(offsets).max() > 2 * on_time.ofdm.prefix_samples
    late = on_time.replace(ap_timing_offset_s=offsets / on_time.ofdm.sample_rate_hz)
    assert sum_se(late.drop(1), 480) > 0.99 * sum_se(on_time.drop(1), 480)
