# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree sweep`."""

import csv

from support import command, run_json
from support.files import saved


def test_sweeps_stop_on_errors_blocks_or_time(tmp_path):
    options = [
        "sweep",
        "--set=modulation=qpsk",
        "--set=users=4",
        "--set=tau_p=4",
        "--set=pilot_rule=greedy",
    ]
    options += ["--receiver=mmse", "--drops=2", "--errors=500", "--vary=power_mw=0.01,1e4"]
    options += ["--workers=1"]
    weak, strong = run_json(*options, "--blocks=200", "--out", tmp_path)[0]["receivers"]
    assert (weak["stopped_by"], strong["stopped_by"]) == ({"errors": 2}, {"blocks": 2})
    assert weak["errors"]["bit_errors"] >= 1000
    assert weak["counts"]["blocks"] < strong["counts"]["blocks"] == 400
    assert len((tmp_path / "errors.csv").read_text().splitlines()) == 3
    assert (tmp_path / "ber_curves.png").is_file()
    timed = run_json(*options, "--blocks=1000000000", "--seconds=0.1")[0]["receivers"][1]
    assert timed["stopped_by"] == {"seconds": 2}


def test_a_sweep_names_its_users_safely_and_notices_a_changed_file(tmp_path):
    users = saved(tmp_path, 'name,x,y\n=1+1,0,0\n"@a\rb",90,5\nZoë,50,70', "users.csv")
    args = ["sweep", "--set", f"user_sites={users}", "--drops=2", "--blocks=1", "--workers=1"]
    args += ["--receiver=mf", "--out", tmp_path / "out"]
    run_json(*args)
    with open(tmp_path / "out/users.csv", encoding="utf-8", newline="") as table:
        assert [row["name"] for row in csv.DictReader(table)][:3] == ["'=1+1", "'@a\nb", "Zoë"]
    users.write_text(users.read_text().replace("90", "80"))
    again = command(*args)
    assert again.returncode == 2
    assert "users.csv' has changed" in again.stderr
