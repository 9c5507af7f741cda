# SPDX-License-Identifier: GPL-3.0-or-later
"""Sites from the user's tables."""

import json

import numpy as np
import pytest
from gnuradio import cellfree
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import outside_data, run_json
from support.files import saved

XYZ = [[7.55, 0, 2.5], [-1250.5, 3.125, 3], [0, 40, 4]]
PLAIN = "x,y,z\n7.55,0,2.5\n-1250.5,3.125,3\n0,40,4\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAME = {
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "# " + PLAIN.replace(",", "  "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": "\n".join(
        '"' + row.replace(";", '","') + '"' for row in GERMAN.split()
    ),
    "thousands": GERMAN.replace("1250", "1.250"),
    "spaced thousands": GERMAN.replace("-1250", "−1\u202f250"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "Windows-1252": ("Café Süd\n" + PLAIN).encode("cp1252"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "titles": "sep=;\nSites, x, y and z\n;;\n\n" + GERMAN + ";;\n\n",
    "a title like a header": "x,y\n\n" + PLAIN,
    "units": PLAIN.replace("x,y,z", " X (m), Y [M] ,z_m"),
    "other words": PLAIN.replace("x,y,z", "pos_x,Northing,Height (m)"),
    "other units": "x_km,y (cm),z/mm\n7.55e-3,0,2500\n-1.2505,312.5,3000\n0,4000,4000",
    "more columns": 'nx,z,note,y,x_err,x\n1,2.5,"a, b",0,9,7.55\n1,3,,3.125,9,-1250.5,\n,4,,40,,0',
    "rows commented out": PLAIN + "#5,5,5\n# second floor, east wing",
    "spaced units": PLAIN.replace("x,y,z", "x (m),y (m),z (m)").replace(",", " "),
    "units twice": PLAIN.replace("x,y,z", "x (m),y (m),z\nm,m,m"),
    "full-width digits": PLAIN.replace("7.55", "\uff17\uff0e\uff15\uff15"),
    "padded with NUL": PLAIN.replace("40", "40\0\0"),
    "a mast": PLAIN.replace("x,y,z", "x,y,Mast height AGL (m)"),
    "comments": "# survey\n" + PLAIN + "# end",
}
REFUSED = {
    "": "holds 'nothing', and no line is a header",
    "1,2\n3,4": "line 1 holds '1,2', and no line is a header",
    "x,y": "line 1: no sites follow",
    "x,y\n1,2\n\n3,four": "line 4: y = 'four': must be a number",
    "x,y,z\n1,2,3\n1,2": "line 3: z = '': must be a number",
    "id,x,y\n1,2,3\nTotal,2,3": "line 3: 'Total' marks a summary",
    'x,y\n"1,200","1,950"': "line 2: the comma in '1,200' could mark",
    "x;y\n1.200;950\n800;1.050": "line 2: the point in '1.200' could mark",
    "x (ft),y (ft),z\n1,2,3": "line 1: some of x, y and z are not in metres",
    "name x y note\nAP 1 10 20 far": "line 2 has 5 values between spaces",
    "x,y\n1,nan": "line 2: y = 'nan'",
    "x,y\n1,1e999": "line 2: y = '1e999': must be within",
    "x,y\n1,5,2,5": "line 2 has 4 values under 2 column names",
    "x\ty\n1,250\t20\n900\t5": "line 2: the comma in '1,250' could mark decimals or thousands",
    "x;y\n1,5;2\n1.250;3": "line 2 has '1,5' and line 3 has '1.250'",
    "x,y,X (m)\n1,2,3": "line 1: columns 'x' and 'X \\(m\\)' both give x",
    "x,y,z (yd)\n1,2,3": "line 1: column 'z \\(yd\\)' has an unknown unit",
    "x (in),y (in)\n1,2": "line 1: column 'x \\(in\\)' has an unknown unit",
    "x,y\n4.7001,50.8798\n4.7012,50.8803": "line 2: x and y look like degrees",
    "lat,lon\n151.2,-33.9": "line 2: lat = '151.2': must be within ±90",
    "lat,lon\n50.9,4.7\n0,0": "km from the middle",
    "PK\x03\x04\0\0": "not a text file",
}


@pytest.mark.parametrize("form", SAME)
def test_sites_as_people_save_them(tmp_path, form):
    scenario = cellfree.load_scenario(ap_sites=saved(tmp_path, SAME[form]))
    assert (scenario.aps, scenario.wrap_around) == (3, False)
    np.testing.assert_allclose(scenario.drop().ap_xyz_m, XYZ, rtol=1e-12)


@pytest.mark.parametrize("content", REFUSED)
def test_doubtful_sites_are_refused_with_file_line_and_cause(tmp_path, content):
    with pytest.raises(ValueError, match=f"ap_sites '.*aps.csv': .*{REFUSED[content]}"):
        cellfree.load_scenario(ap_sites=saved(tmp_path, content))


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["", "x,y\n", "lat;lon;z\n"]), st.text('xyz#01.,;"e- \t\r\n°\0', max_size=25)
)
def test_any_text_gives_finite_sites_or_a_refusal(tmp_path, header, text):
    try:
        scenario = cellfree.load_scenario(users=2, ap_sites=saved(tmp_path, header + text))
    except ValueError as refusal:
        assert "aps.csv" in str(refusal)  # noqa: PT017
    else:
        assert np.isfinite(scenario.drop().gain_db).all()


def test_gains_follow_from_both_files_and_heights_from_the_keys(tmp_path):
    files = {
        "ap_sites": saved(tmp_path, "x,y\n0,0\n900,0"),
        "user_sites": saved(tmp_path, "x,y\n30,0", "u.csv"),
    }
    network = cellfree.load_scenario(
        shadowing_db=0, ap_height_m=41.5, user_height_m=1.5, **files
    ).drop()
    expected = -30.5 - 36.7 * np.log10([[50], [np.hypot(870, 40)]]) + 174 - 10 * np.log10(20e6) - 5
    np.testing.assert_allclose(network.gain_db, expected)


def test_drawn_users_stand_among_the_aps(tmp_path):
    aps = saved(tmp_path, "x,y\n5000,-20\n5040,10")
    xy = cellfree.load_scenario(ap_sites=aps).drop().user_xyz_m[:, :2]
    assert np.all((xy >= [5000, -20]) & (xy <= [5040, 10]))


@pytest.mark.parametrize("header", ["Latitude,Longitude", "lat (°),LNG [deg]", "y_deg,x_deg"])
def test_degrees_are_projected_around_one_origin(tmp_path, header):
    aps = saved(tmp_path, f"{header}\n60,179.999\n60,-179.999")
    users = saved(tmp_path, f"{header}\n60.001,180", "users.csv")
    network = cellfree.load_scenario(ap_sites=aps, user_sites=users).drop()
    # At 60 degrees north, a thousandth of a degree is 55.80 m east and 111.41 m north.
    np.testing.assert_allclose(network.ap_xyz_m[:, :2], [[-55.8, 0], [55.8, 0]], atol=0.01)
    np.testing.assert_allclose(network.user_xyz_m[:, :2], [[0, 111.41]], atol=0.01)
    with pytest.raises(ValueError, match="both be in metres, or both in degrees"):
        cellfree.load_scenario(ap_sites=aps, user_sites=saved(tmp_path, PLAIN, "m.csv"))


def test_a_scenario_finds_its_files_and_may_not_contradict_them(tmp_path, monkeypatch):
    saved(tmp_path, PLAIN, "Süd.csv")
    path = saved(
        tmp_path, "preset: book\nap_sites: Süd.csv\nbandwidth_hz: 20e6".encode("cp1252"), "a.yaml"
    )
    monkeypatch.chdir("/")
    scenario = cellfree.load_scenario(path)
    assert scenario.aps == scenario.replace(users=3).drop().aps == 3
    assert (
        cellfree.load_scenario(saved(tmp_path, json.dumps(scenario.to_dict()), "b.yaml"))
        == scenario
    )
    for change, message in [
        ({"aps": 4}, "aps = 4: must be 3 or left out"),
        ({"wrap_around": True}, "wrap"),
    ]:
        with pytest.raises(ValueError, match=message):
            cellfree.load_scenario(path, **change)
        with pytest.raises(ValueError, match=message):
            scenario.replace(**change)
    with pytest.raises(ValueError, match=r"user_sites '/none\.csv': no such file"):
        scenario.replace(user_sites="none.csv")


def test_techtile_runs_as_it_is():
    sites = outside_data("techtile") / "antennas.csv"
    report, _ = run_json("run", "--set", f"ap_sites={sites}", "--blocks", 5)
    assert report["scenario"]["aps"] == 280
    mf, mmse, _ = (receiver["sum_se"]["measured"] for receiver in report["receivers"])
    assert mmse > mf > 0
