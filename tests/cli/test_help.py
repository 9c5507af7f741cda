# SPDX-License-Identifier: GPL-3.0-or-later
"""The help on receivers, against what `--receiver` takes."""

import re

from gnuradio.cellfree.link.custom import BUILT_IN
from gnuradio.cellfree.link.receivers import receiver_keys

from support import command


def test_every_receiver_and_every_key_that_one_takes_is_explained():
    text = command("run", "--help-receivers").stdout
    assert re.findall(r"(?m)^  ([\w-]+)$", text) == list(BUILT_IN)
    taken = {key for name in BUILT_IN for key in receiver_keys(name)}
    assert set(re.findall(r"(?m)^  (\w+) = ", text)) == taken
    assert "It must be one of serial, parallel." in " ".join(text.split())
