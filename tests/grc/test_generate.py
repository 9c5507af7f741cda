# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines of the block files that come from declarations."""

import subprocess
import sys

import pytest
import yaml
from gnuradio.cellfree.grc.generate import regenerated

from support import ROOT

NETWORK = (ROOT / "grc" / "variable_cellfree_network.block.yml").read_text()
WITHOUT_OFDM = NETWORK.replace(""", '"ofdm"']""", "]").replace(", OFDM]", "]")


def parameter(text, name):
    return next(p for p in yaml.safe_load(text)["parameters"] if p["id"] == name)


def test_a_new_choice_appears_under_its_name_and_the_others_keep_their_labels():
    assert len(parameter(WITHOUT_OFDM, "waveform")["options"]) == 2
    waveform = parameter(regenerated(WITHOUT_OFDM), "waveform")
    assert waveform["options"] == ["None", '"symbols"', '"ofdm"']
    assert waveform["option_labels"] == ["As in the scenario", "Symbols", "ofdm"]


@pytest.mark.parametrize("block", ["combiner", "uplink_receiver"])
def test_a_receiver_that_a_block_lacks_appears_with_its_label(block):
    text = (ROOT / "grc" / f"cellfree_{block}.block.yml").read_text()
    text = text.replace("""'"uc"', """, """'"gone"', """).replace(" UC,", " Gone,")
    receiver = parameter(regenerated(text), "receiver")
    labels = dict(zip(receiver["options"], receiver["option_labels"], strict=True))
    assert labels['"uc"'] == "UC"
    assert {'"japsic"', '"lpmmse"'} <= labels.keys()
    assert '"gone"' not in labels


def test_a_stale_file_fails_the_check_untouched_and_passes_once_rewritten(tmp_path):
    path = tmp_path / "network.block.yml"
    path.write_text(WITHOUT_OFDM)

    def generate(*flags):
        line = [sys.executable, "-m", "gnuradio.cellfree.grc.generate", path, *flags]
        return subprocess.run(line, capture_output=True, text=True, timeout=60)

    stale = generate("--check")
    assert (stale.returncode, stale.stderr) == (1, f"{path} is stale\n")
    assert path.read_text() == WITHOUT_OFDM
    assert (generate().returncode, generate("--check").returncode) == (0, 0)


def test_a_mark_that_names_no_table_is_refused():
    with pytest.raises(ValueError, match="unknown table of choices 'keys'"):
        regenerated(NETWORK.replace("# from key ", "# from keys "))


def test_a_stale_default_gets_the_declared_one():
    text = (ROOT / "grc/cellfree_japsic_combiner.block.yml").read_text()
    stale = text.replace("default: '10'", "default: '3'").replace(
        """default: '"serial\"""", """default: '"x\""""
    )
    assert stale.count("default: '3'") == stale.count('"x"') == 1
    assert regenerated(stale) == text
