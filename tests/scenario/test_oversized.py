# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies past a limit is refused for its size, before the damage further on is reached."""

import zipfile

import h5py
import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.model.literals import parse_literal

from support.files import saved

load = cellfree.load_scenario
LIST = "[" + "1," * 15_000 + "1]"
TEXTS = {
    "user_sites": (lambda: "x,y\n" + "1,2\n" * 9000 + '"' + "x" * 200_000, "more than 8,192 rows"),
    "ap_sites": (lambda: '{"features": [' + '{"coordinates": 0},' * 70_000, "more than 16,384"),
    "gains": (lambda: ("-1," * 9000 + "\n") * 200, "more than 1,048,576 cells"),
}
SCENARIOS = {
    "longer than 4096 characters": "users: " + "1" * 20_000 + "x",
    "a list has more than 16384 values": "power_mw: [" + "1," * 20_000,
    "the file has more than 100000 values": f"a: &a {LIST}\n" + "b: *a\n" * 7 + "[",
    "at most 100 characters": "power_mw: [&a 0." + "1" * 4000 + ", *a]",
}


@pytest.mark.parametrize("key", TEXTS)
def test_tables(tmp_path, key):
    text, message = TEXTS[key]
    with pytest.raises(ValueError, match=message):
        load(**{key: saved(tmp_path, text())})


@pytest.mark.parametrize("message", SCENARIOS)
def test_scenarios(tmp_path, message):
    with pytest.raises(ValueError, match=message):
        load(saved(tmp_path, SCENARIOS[message], "s.yaml"))


def test_long_lines_wide_headers_and_long_lists(tmp_path):
    for text, message in ("a " * 600_000, "a line of more"), ("x,y" + ",h" * 1000, "1,000 columns"):
        with pytest.raises(ValueError, match=message):
            load(ap_sites=saved(tmp_path, text))
    with pytest.raises(ValueError, match="power_mw has 20000 values"):
        load(power_mw=np.ones(20_000))
    with pytest.raises(ValueError, match="power_mw has 500000 values"):
        load(power_mw=np.full(500_000, np.nan))


@pytest.mark.timeout(30)
def test_a_million_digits_are_not_tried_a_million_ways():
    assert parse_literal(text := "1" * 1_000_000 + "x") == text


@pytest.mark.parametrize(("rows", "message"), [(20_000, "16,384 rows"), (1_300_000, "unpacks to")])
def test_workbooks(tmp_path, rows, message):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", "damaged")
        book.writestr("xl/worksheets/sheet1.xml", "<row><c><v>1</v></c></row>" * rows)
    with pytest.raises(ValueError, match=message):
        load(ap_sites=tmp_path / "a.xlsx")


def test_arrays_are_judged_by_their_headers(tmp_path):
    with (tmp_path / "g.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (20_000, 9)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match=r"too large as \[ap = 20000, user = 9\]"):
        load(gains=tmp_path / "g.npy")
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("h", (10**10, 100, 40), np.complex64, chunks=(1, 100, 40))
    with pytest.raises(ValueError, match=r"too large .* of memory"):
        load(channels=tmp_path / "h.h5")
