# SPDX-License-Identifier: GPL-3.0-or-later
"""Every receiver on the `book` preset, by per-user SE and by cost: textbook.png."""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import cellfree
from gnuradio.cellfree.experiment import plotting

RECEIVERS = {
    "MMSE": "mmse",
    "MMSE-SIC": "mmse-sic",
    "P-MMSE": "pmmse",
    "P-RZF": "przf",
    "JAPSIC, Mu = 50": "japsic:mu=50",
    "JAPSIC, Mu = 10": "japsic:mu=10",
    "JAPSIC, clusters": "japsic:select=cluster",
    "L-MMSE, LSFD": "lmmse",
    "LP-MMSE, LSFD": "lpmmse",
    "LP-MMSE, equal weights": "lpmmse:weights=equal",
    "Local MR, LSFD": "lmr",
    "MF": "mf",
    "UC, clusters": "uc:select=cluster",
}
COSTS = {
    "multiplications": "Complex multiplications per data symbol",
    "fronthaul": "Complex fronthaul values per data symbol",
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--drops", type=int, default=50)
result = cellfree.sweep("book", list(RECEIVERS.values()), drops=parser.parse_args().drops)

styles = {name: plotting.look(index) for index, name in enumerate(RECEIVERS)}
figure, (users, *by_cost) = plotting.panels(3, 3, (3.9, 4.0))
for name, spec in RECEIVERS.items():
    series = result.find(spec)
    user_se, cost = series.values("user_se", "predicted"), series.cost()
    users.plot(*plotting.cdf(user_se), markevery=(50, 100), **styles[name])
    for panel, key in zip(by_cost, COSTS, strict=True):
        panel.plot(cost[key], user_se.mean(), **styles[name] | {"markersize": 7})
    print(
        f"{spec}: predicted SE {user_se.mean():.2f} per user, {np.quantile(user_se, 0.05):.2f} at "
        f"5 %; {cost['multiplications']:,.0f} multiplications, {cost['fronthaul']:,.0f} fronthaul"
    )
users.set(xlabel="Predicted SE per user (bit/s/Hz)", ylabel="Share of users below", xlim=(0, 14))
for panel, label in zip(by_cost, COSTS.values(), strict=True):
    panel.set(xlabel=label, ylabel="Mean predicted SE per user (bit/s/Hz)")
by_cost[0].set(xscale="log")
by_cost[1].set(xlim=(0, None))
plotting.add_legend(figure, styles, [])
plotting.save(figure, Path("textbook"))
