# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole downlink on arrays."""

from types import SimpleNamespace

from gnuradio import cellfree


def indoors(seed=0, **keys):
    return cellfree.load_scenario("testbed", **{"direction": "downlink"} | keys).drop(seed)


def send(network, spec="pmmse", blocks=200, seed=0, **options):
    link = network.downlink
    data, air = link.data(blocks, seed), cellfree.DownlinkChannel(link, seed)
    frames = cellfree.Channel(link, seed).transmit(data)
    sent = cellfree.Precoder(link, spec, **options).process(frames, data)
    heard, gains = air.transmit(sent.samples), air.gains(sent.weights)
    result, meter = cellfree.equalise(link, heard, sent), cellfree.DownlinkMeter(link)
    meter.add(result, data, gains, sent.ap_power_mw)
    kinds = ("achieved", "measured", "hardening", "genie")
    se = {kind: meter.average(kind).user_se for kind in kinds}
    return SimpleNamespace(**locals())
