# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever is declared, of a network's fields or a receiver's options, works everywhere."""

import json
import pickle
import re
from functools import partial

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.link.custom import BUILT_IN, OPTIONS
from gnuradio.cellfree.model.network import FIELDS
from gnuradio.cellfree.testbed.extension import decode_network, encode_network

from support import coded

ARRAYS = [key for key, field in FIELDS.items() if field.dtype]


@pytest.fixture(scope="module")
def networks():
    """Between them they have every field that this test knows how to fill."""
    scenario = cellfree.load_scenario("book", aps=4, users=3, tau_c=24, rician_k_db=2)
    radios = {"ap_outage": 0.1, "user_clipping_db": 9, "waveform": "ofdm", "delay_spread_s": 1e-7}
    return [
        scenario.replace(speed_m_s=1, modulation="qpsk", **radios).drop().at(0),
        scenario.replace(estimate_error_db=-9, los_phase="random", block_duration_s=2e-3).drop(),
        scenario.replace(**radios, multipath="tdl-a", converter_bits=4, fronthaul_bits=8)
        .drop()
        .replace(active=[1, 0, 1], clusters=np.eye(4, 3)),
        cellfree.Network.from_channels(np.ones((2, 4, 3)), [0, 1, 1]),
        cellfree.Network.from_pilots(np.eye(3), aps=4),
    ]


def assert_same(copy, network, but=()):
    for key in FIELDS.keys() - set(but):
        np.testing.assert_equal(FIELDS[key].get(copy), FIELDS[key].get(network), err_msg=key)


def test_tags_pickles_and_recordings_keep_every_field(networks):
    for network in networks:
        assert_same(cellfree.Network.from_pmt(network.to_pmt()), network)
        assert_same(pickle.loads(pickle.dumps(network)), network)
        stored = decode_network(json.loads(json.dumps(encode_network(network))))
        assert_same(stored, network, but=["channels", "estimate_error_db"])


@pytest.mark.parametrize("key", [key for key in ARRAYS if FIELDS[key].axes != "delay"])
def test_an_array_of_another_shape_is_refused_by_name(networks, key):
    network = networks[0]
    shape = [abs(length) + 1 for _, length in FIELDS[key].shape(network.size)]
    with pytest.raises(ValueError, match=f"{key} has shape"):
        network._with(**{key: np.ones(shape)})


def test_a_changed_network_shares_the_parts_that_stay(networks):
    network = networks[1]
    weaker = network.with_power(1)
    assert np.shares_memory(weaker.correlation, network.correlation)
    assert not np.shares_memory(weaker.power_mw, network.power_mw)


@pytest.mark.parametrize("key", OPTIONS)
def test_an_option_takes_what_it_declares_and_no_more(mixed, key):
    option = OPTIONS[key]
    name = next((name for name, row in BUILT_IN.items() if key in row.keys), "mf")
    make = partial(cellfree.Receiver, mixed)
    if option.needs == "a coded link":
        name, make = "mmse", partial(cellfree.CodedReceiver, coded.small())
    limits = [limit for limit in (option.low, option.high) if limit is not None]
    for value in [*option.choices, *limits]:
        make(f"{name}:{key}={value}")

    beyond = [] if option.low is None else [option.low - 1]
    beyond += [] if option.high is None else [option.high + 1]
    beyond += [option.low + 0.5] if option.type == "whole" else []
    for value in ["nonsense", *beyond]:
        with pytest.raises(
            ValueError, match=f"{key} = .*: must be {re.escape(option.allowed[:12])}"
        ):
            make(f"{name}:{key}={value}")


def test_the_estimator_cannot_be_swapped_while_running(small):
    with pytest.raises(ValueError, match="estimator = 'ls' cannot be set while running"):
        cellfree.channel_estimator(small).configure(estimator="ls")
