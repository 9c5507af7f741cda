# SPDX-License-Identifier: GPL-3.0-or-later
"""The policy under which the blocks' threads run."""

import os
import subprocess
import sys

import pytest

POLICIES = """
import os, time
from gnuradio import blocks, cellfree, gr
network = cellfree.load_scenario("testbed").drop()
graph, source = gr.top_block(), cellfree.user_source(network)
graph.connect(source, blocks.null_sink(8 * network.users))
graph.start()
while not source.counts()["blocks"]:
    time.sleep(0.01)
print(*{os.sched_getscheduler(int(thread)) for thread in os.listdir("/proc/self/task")})
graph.stop()
graph.wait()
"""


@pytest.mark.parametrize(("preference", "batch"), [(None, True), ("False", False), ("on", True)])
def test_batch_scheduling_can_be_turned_off(preference, batch):
    setting = {"GR_CONF_CELLFREE_BATCH_SCHEDULING": preference} if preference else {}
    printed = subprocess.check_output(
        [sys.executable, "-c", POLICIES], env=os.environ | setting, text=True, timeout=60
    )
    assert (str(os.SCHED_BATCH) in printed.split()) == batch
