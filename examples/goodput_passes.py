# SPDX-License-Identifier: GPL-3.0-or-later
"""Goodput against the turbo loop's passes on the paper's network: goodput.png."""

import argparse
from pathlib import Path

from gnuradio import cellfree
from gnuradio.cellfree.experiment import plotting

PAPER_SE = 220
BY_PASSES = {1: "japsic"} | {passes: f"japsic:turbo={passes}" for passes in (2, 5, 10, 20)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--drops", type=int, default=30)
parser.add_argument("--blocks", type=int, help="per drop; by default, 50 slots")
parser.add_argument("--out", default="goodput", help="the sweep's folder, from which it resumes")
args = parser.parse_args()

scenario = cellfree.load_scenario("paper", coding="ldpc")
receivers = ["mmse", *BY_PASSES.values()]
result = cellfree.sweep(scenario, receivers, drops=args.drops, blocks=args.blocks, out=args.out)
plain, *turbo = rows = result.summary()
for row in rows:
    print(f"{row['spec']}: measured goodput {row['goodput']:.1f} bit/s/Hz, BLER {row['bler']:.3f}")

figure, (panel,) = plotting.panels(1, 1, (6, 3.6))
panel.plot(list(BY_PASSES), [row["goodput"] for row in turbo], **plotting.look(0))
panel.annotate("Turbo JAPSIC", (2, turbo[1]["goodput"]), (8, -8), "data", "offset points")
for level, label in [
    (PAPER_SE, f"The paper's ideal SE, {PAPER_SE}"),
    (plain["goodput"], "Plain MMSE"),
]:
    panel.axhline(level, color="0.35", linestyle=":")
    panel.annotate(label, (20, level), (0, 4), "data", "offset points", ha="right")
panel.set(xlabel="Most passes per slot", ylabel="Goodput (bit/s/Hz)", xscale="log")
panel.set_xticks(list(BY_PASSES), [str(passes) for passes in BY_PASSES])
panel.minorticks_off()
plotting.save(figure, Path("goodput"))
