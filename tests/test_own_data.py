# SPDX-License-Identifier: GPL-3.0-or-later
"""Sites, gains and channels from the user's files."""

import csv
import json
import os

import numpy as np
import pytest
import scipy.io
from gnuradio import cellfree
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import Graph, assert_close, collected, command, outside_data, run_json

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
    "a mast": PLAIN.replace("x,y,z", "x,y,Mast height AGL (m)"),
    "comments": "# survey\n" + PLAIN + "# end",
}
REFUSED = {
    "": "no line is a header",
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


def saved(folder, content, name="aps.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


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


GAIN_DB = np.random.default_rng(0).uniform(-30, 0, (6, 3))
NOISE_DBM = -174 + 10 * np.log10(20e6) + 5


def stored(folder, name, **arrays):
    path = folder / name
    if name.endswith(".npy"):
        np.save(path, *arrays.values())
    else:
        scipy.io.savemat(path, arrays) if name.endswith(".mat") else np.savez(path, **arrays)
    return path


@pytest.mark.parametrize("name", ["g.npy", "g.npz", "g.mat"])
@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (GAIN_DB, {}),
        (GAIN_DB.T, {"file_axes": "user, ap"}),
        (GAIN_DB.T, {"users": 3}),
        (GAIN_DB + NOISE_DBM, {"file_unit": "db"}),
        (10 ** ((GAIN_DB + NOISE_DBM) / 10), {"file_unit": "linear"}),
        (10 ** (GAIN_DB / 10), {"file_unit": "linear_over_noise"}),
    ],
)
def test_gain_matrices(tmp_path, name, values, keys):
    scenario = cellfree.load_scenario(gains=stored(tmp_path, name, beta=values), **keys)
    for network in scenario.drop(), scenario.replace(power_mw=5).drop():
        np.testing.assert_allclose(network.gain_db, GAIN_DB)
        assert network.ap_xyz_m is None
    assert any("is read as [" in note for note in scenario.notes()) == ("file_axes" not in keys)


@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        ({"a": GAIN_DB[:3]}, {}, r"shape \[3, 3\], which does not show which axis"),
        ({"a": GAIN_DB, "b": GAIN_DB}, {}, "holds a, b: name one"),
        ({"a": GAIN_DB[0]}, {}, r"shape \[3\]: must be \[ap, user\]"),
        ({"a": GAIN_DB + 1j}, {}, "give it as channels"),
        ({"a": GAIN_DB * np.nan}, {}, "nan for AP 0 and user 0"),
        ({"a": GAIN_DB + NOISE_DBM}, {}, "set file_unit: db"),
        ({"a": 10 ** (GAIN_DB / 10)}, {}, "looks linear"),
        ({"a": 60 - GAIN_DB}, {}, "or like a loss"),
        ({"a": GAIN_DB - 42}, {}, "set file_unit: db"),
        ({"a": GAIN_DB}, {"file_unit": "linear"}, "for AP 0 and user 0, as linear"),
        ({"a": GAIN_DB}, {"file_axes": "block,user"}, "must be an order of ap,user"),
        ({"a": GAIN_DB}, {"users": 4}, "users = 4: must be 3"),
    ],
)
def test_doubtful_gains_are_refused(tmp_path, arrays, keys, message):
    with pytest.raises(ValueError, match=message) as refusal:
        cellfree.load_scenario(gains=stored(tmp_path, "g.npz", **arrays), **keys)
    assert "g.npz" in str(refusal.value)


@pytest.mark.parametrize("counts", [{}, {"users": 3}, {"aps": 8}], ids=str)
def test_the_axes_of_matlabs_channels_are_not_guessed(tmp_path, counts):
    path = stored(tmp_path, "h.mat", H=np.ones((8, 3, 50), complex))
    with pytest.raises(ValueError, match="does not show which axis is which"):
        cellfree.load_scenario(channels=path, **counts)
    assert len(cellfree.load_scenario(channels=path, aps=8, users=3).drop().channels) == 50


def test_a_key_without_effect_gets_a_note():
    assert cellfree.load_scenario(power_exponent=1).notes() == [
        "power_exponent has no effect unless power_control is fractional"
    ]
    assert not cellfree.load_scenario(power_exponent=1, power_control="fractional").notes()


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_no_pickle_is_ever_loaded(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    trap.dump(tmp_path / "plain.npy")
    for path in (
        stored(tmp_path, "g.npy", a=trap),
        stored(tmp_path, "g.npz", a=trap),
        tmp_path / "plain.npy",
    ):
        with pytest.raises(ValueError, match="is not a readable"):
            cellfree.load_scenario(gains=path)
    assert cellfree.load_scenario(gains=stored(tmp_path, "h.npz", a=trap, b=GAIN_DB)).aps == 6
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["g.npy", "g.npz", "g.mat"])
def test_a_cut_file_is_refused(tmp_path, name):
    content = stored(tmp_path, name, a=GAIN_DB).read_bytes()
    for length in (0, 3, 20, 140, len(content) - 9):
        with pytest.raises(ValueError, match=name):
            cellfree.load_scenario(gains=saved(tmp_path, content[:length], name))


def test_channels_are_played_in_a_loop_and_receivers_know_only_their_gains(tmp_path):
    h = 30 * np.random.default_rng(0).standard_normal((4, 6, 6)).view(complex)
    path = stored(tmp_path, "h.mat", H=h.transpose(1, 2, 0), positions=np.zeros((6, 2)))
    keys = {
        "antennas_per_ap": 2,
        "tau_p": 3,
        "tau_c": 30,
        "file_axes": ["antenna", "user", "block"],
    }
    network = cellfree.load_scenario(channels=f"{path}:H", **keys).drop()
    assert (network.aps, network.users, network.correlation) == (3, 3, None)
    mean_gain = (abs(h) ** 2).reshape(4, 3, 2, 3).mean((0, 2))
    np.testing.assert_allclose(10 ** (network.gain_db / 10), mean_gain, rtol=1e-5)

    expected = 10 * h[np.arange(9) % 4].swapaxes(1, 2)
    assert_close(cellfree.Channel(network, seed=5).state(9)[:, :3], expected, 1e-6)
    graph = Graph().link(cellfree.Network.from_pmt(network.to_pmt()), 9)
    sink = graph.tap(graph.emulator)
    graph.complete()
    noise = collected(sink, 30, 6)[:, 3:] - network.data(9) @ expected
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=0.15)

    frames = collected(sink, 30, 6)
    blind = cellfree.Network.from_gains(
        network.gain_db, network.pilot_index, 30, 3, antennas_per_ap=2
    )
    first, second = (cellfree.Receiver(net, "lpmmse").process(frames) for net in (network, blind))
    np.testing.assert_array_equal(first.symbols, second.symbols)
