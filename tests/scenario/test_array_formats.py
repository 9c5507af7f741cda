# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays inside workspaces, HDF5 files and tables, their axes, and how scenarios share them."""

import pickle
import struct

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from gnuradio import cellfree

from support.files import saved

load = cellfree.load_scenario
GAIN_DB = np.array([[-1.5, -20.25], [-13, 4.5], [-7.125, -9]])
LINEAR = np.array([[2, 0], [0, 4], [1, 8.0]])
H = np.random.default_rng(0).standard_normal((5, 6, 8)).view(complex).astype(np.complex64)


def write_matlab_73(path, variables):
    """With a text header, reversed axes, fields for complex values, and references for cells."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                put(node, field, inner)
        elif isinstance(value, list):
            hidden = group.file.require_group("#refs#")
            cells = [[put(hidden, str(len(hidden)), inner).ref] for inner in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=[[ord(c)] for c in value]), "char"
        elif scipy.sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.update(data=value.data, ir=value.indices, jc=value.indptr)
            node.attrs["MATLAB_sparse"] = value.shape[0]
        else:
            data = np.atleast_2d(value).T
            if np.iscomplexobj(data):
                data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=data), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_matlab_7(path, variables):
    def converted(value):
        if not isinstance(value, list):
            return value
        cells = np.empty((1, len(value)), object)
        for index, inner in enumerate(value):
            cells[0, index] = inner
        return cells

    scipy.io.savemat(path, {k: converted(v) for k, v in variables.items()}, do_compression=True)


@pytest.fixture(params=[write_matlab_7, write_matlab_73])
def workspace(request, tmp_path):
    def write(**variables):
        request.param(tmp_path / "w.mat", variables)
        return tmp_path / "w.mat"

    return write


def test_the_only_array_is_taken_and_named_wherever_it_lies(workspace):
    scenario = load(
        gains=workspace(K=2, about="a hall", out={"L": 3, "beta": GAIN_DB}),
        tau_p=2,
        pilot_rule="greedy",
    )
    np.testing.assert_array_equal(scenario.drop().gain_db, GAIN_DB)
    assert scenario.notes() == [
        "gains w.mat:out.beta is read as [ap = 3, user = 2] (see file_axes), in file_unit "
        "db_over_noise, so the best SNR for 1 mW is 4 dB. Left out: K, about and out.L"
    ]


@pytest.mark.parametrize(
    ("hidden", "name"),
    [({"g": LINEAR}, "a.g"), ([LINEAR, "text"], "a{1}"), (scipy.sparse.csc_matrix(LINEAR), "a")],
    ids=["struct", "cell", "sparse"],
)
def test_a_plain_array_never_wins_over_a_packed_one(workspace, hidden, name):
    path = workspace(a=hidden, xy=GAIN_DB)
    with pytest.raises(ValueError, match="name one") as refusal:
        load(gains=path)
    assert f"holds {name}, xy" in str(refusal.value)
    network = load(gains=f"{path}:{name}", file_unit="linear_over_noise").drop()
    np.testing.assert_allclose(10 ** (network.gain_db / 10), LINEAR)


def test_cells_are_picked_as_in_matlab(workspace):
    path = workspace(H=[2 * H, H.transpose(1, 2, 0)], about="text")
    for name in "H{2}", "H{1,2}":
        scenario = load(channels=f"{path}:{name}", file_axes="antenna,user,block")
        np.testing.assert_array_equal(scenario.drop().channels, H)
    for name, message in [
        ("H", r"H is a cell array that holds H\{1\}, H\{2\}: name one"),
        ("H{3}", r"has no 'H\{3\}', only: H\{1\}, H\{2\}"),
        ("about", "about is text"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(channels=f"{path}:{name}")


def test_an_array_of_structs_is_indexed(tmp_path):
    runs = np.array([(GAIN_DB - 1,), (GAIN_DB,)], [("g", object)])
    scipy.io.savemat(tmp_path / "w.mat", {"runs": runs})
    np.testing.assert_array_equal(load(gains=f"{tmp_path}/w.mat:runs(2).g").drop().gain_db, GAIN_DB)


def test_a_matlab_object_may_hold_the_gains_so_its_neighbour_must_be_named(tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, text) for text in (b"T", b"MCOS", b"table"))
    table = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    scipy.io.savemat(path := tmp_path / "w.mat", {"g": GAIN_DB})
    path.write_bytes(path.read_bytes() + table)
    with pytest.raises(ValueError, match=r"holds g, .*a MATLAB object.*name one"):
        load(gains=path)
    assert load(gains=f"{path}:g").aps == 3


def test_plain_hdf5_keeps_its_axes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["run/h"] = H
        file["loop"] = file["run"]["up"] = h5py.SoftLink("/")
    for text in "h.h5", "h.h5:run.h", "h.h5:/run/h":
        np.testing.assert_array_equal(load(channels=f"{tmp_path}/{text}").drop().channels, H)


PARTS = np.stack([H.real, H.imag], -1)


@pytest.mark.parametrize(
    ("values", "keys", "expected"),
    [
        (H[None, :, None, :, :, None], {}, H),
        (H.transpose(1, 2, 0)[None, :, :, None], {"file_axes": "antenna,user,block"}, H),
        (H[:, :, 0], {"file_axes": "block,antenna"}, H[:, :, :1]),
        (H[:, None, :, :1], {"aps": 6, "users": 1}, H[:, :, :1]),
        (H[0][None, None], {}, H[:1]),
        (PARTS, {"file_axes": "block,antenna,user,complex"}, H),
        (PARTS[0].T, {"file_axes": "complex,user,antenna"}, H[:1]),
        (H.view([("re", "f4"), ("im", "f4")]), {}, H),
        (H.reshape(5, 3, 2, 4).T, {"file_axes": "user,antenna,ap,block"}, H),
        (
            H[:4].reshape(2, 2, 6, 4).transpose(0, 2, 3, 1),
            {"file_axes": "block,antenna,user,block"},
            H[:4],
        ),
    ],
    ids=range(10),
)
def test_axes_as_simulators_write_them(tmp_path, values, keys, expected):
    np.save(tmp_path / "h.npy", values)
    network = load(channels=tmp_path / "h.npy", **keys).replace(power_mw=5).drop()
    np.testing.assert_array_equal(network.channels, expected)
    assert network.antennas_per_ap == (2 if "ap," in keys.get("file_axes", "") else 1)


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (PARTS[0], {}, "real and imaginary parts, say so, as in file_axes: antenna,user,complex"),
        (PARTS[0].T, {"file_unit": "linear"}, "file_axes: complex,antenna,user"),
        (PARTS, {"file_axes": "block,antenna,user"}, "4 axes .* is called complex"),
        (PARTS[0], {"file_axes": "complex,antenna,user"}, "must have the length 2"),
        (H[None, :, None, :, 0], {"file_axes": "block,antenna,user"}, "must name its 2 axes"),
    ],
    ids=range(5),
)
def test_doubtful_axes_are_refused_by_name(tmp_path, values, keys, message):
    np.save(tmp_path / "h.npy", values)
    with pytest.raises(ValueError, match=message):
        load(channels=tmp_path / "h.npy", **keys)


GRID = "-1.5,-20.25\n-13,4.5\n-7.125,-9\n"
TABLES = {
    "plain": GRID,
    "Excel": GRID.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "spaces": "# gains in dB\n" + GRID.replace(",", "   "),
    "pandas": ",0,1\n0,-1.5,-20.25\n1,-13,4.5\n2,-7.125,-9",
    "pandas without an index": "0,1\n" + GRID,
    "R": '"V1" "V2"\n"1" -1.5 -20.25\n"2" -13 4.5\n"3" -7.125 -9',
    "labels": "Hall, 2024\nAP,x,y,a,b\n#1,0,0,-1.5,-20.25\n#2,5,0,-13,4.5\nc,9,0,-7.125,-9\nBy us",
    "numbered APs": "AP,101,205\n7,-1.5,-20.25\n3,-13,4.5\n9,-7.125,-9",
    "shuffled labels": "ap,ue2,ue1\nap3,-9,-7.125\nap1,-20.25,-1.5\nap2,4.5,-13",
    "APs across": "AP1,AP2,AP3\n-1.5,-13,-7.125\n-20.25,4.5,-9",
    "by link": "ue,ap,gain\n1,10,-9\n0,1,-1.5\n1,1,-20.25\n0,2,-13\n1,2,4.5\n0,10,-7.125",
}


@pytest.mark.parametrize("form", TABLES)
def test_gains_as_text(tmp_path, form):
    network = load(gains=saved(tmp_path, TABLES[form], "g.csv")).drop()
    np.testing.assert_array_equal(network.gain_db, GAIN_DB)


def test_links_that_a_list_lacks_have_no_gain(tmp_path):
    scenario = load(gains=saved(tmp_path, "ap,user,dB\na,u,-3\nb,v,-4\nb,u,-inf", "g.csv"))
    assert scenario.own_data.gain_db.tolist() == [[-3, -np.inf], [-np.inf, -4]]
    assert "2 links" in scenario.notes()[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID.replace("4.5", ""), "line 2, column 2: '' must be a number"),
        ("n/a,n/a,-3\n-1,-2,-3\n-1,-2,-3\n-4,-5,-6", "line 1, column 1: 'n/a' must be a number"),
        (GRID + "-3", "line 4 has 1 value, but line 1 has 2"),
        ("a,b\n-1,5,-2,5\n-3,5,-4,5\n-1,0,-2,0", "decimal commas need quotes"),
        ("ap,u1,u2\na,-1,-2\nb,-1,-2\nMean,-1,-2", "line 4: 'Mean' marks a summary"),
        ("ap,ue,g\n1,1,-3\n1,1,-4", "line 3 gives the link of line 2 again"),
        ("gains\nto follow", "is text without a table of numbers"),
        ("#DIV/0!,-2\n" + GRID, "line 1, column 1: '#DIV/0!' must be a number"),
        (GRID + "NaN,NaN", "line 4, column 1: 'NaN' must be a number"),
        ("tx,rx,g\n0,0,-1\n0,1,-2\n1,0,-3\n1,1,-4", "looks like a list of links"),
    ],
    ids=range(10),
)
def test_doubtful_tables_are_refused(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        load(gains=saved(tmp_path, content, "g.csv"))


def test_gains_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        [None, None, "UE 1", "UE 2"],
        *([None, f"AP {i}", *g] for i, g in enumerate(GAIN_DB)),
    ]:
        book.active.append(row)
    book.create_sheet("About").append(["Measured in May"])
    book.save(tmp_path / "g.xlsx")
    scenario = load(gains=tmp_path / "g.xlsx")
    np.testing.assert_array_equal(scenario.drop().gain_db, GAIN_DB)
    assert "g.xlsx:Sheet (rows 2 to 4 under the headings of row 1)" in scenario.notes()[0]
    assert "Left out: sheet About; column 2" in scenario.notes()[0]


def test_scenarios_share_a_file_and_read_it_again_only_when_it_is_named(tmp_path):
    np.save(path := tmp_path / "h.npy", H)
    first = load(channels=path, ap_sites=saved(tmp_path, "x,y\n" + "1,2\n" * 6))
    same = [first.replace(channels=path), pickle.loads(pickle.dumps(first))]
    np.save(path, 2 * H)
    (tmp_path / "aps.csv").unlink()
    for scenario in *same, first.replace(power_mw=3, tau_p=2):
        assert np.shares_memory(scenario.own_data.channels, first.own_data.channels)
    np.testing.assert_array_equal(first.replace(channels=path).drop().channels, 2 * H)

    points = [first.replace(file_unit="linear", noise_figure_db=db) for db in (0, 20)]
    assert pickle.dumps(points).count(H.tobytes()) == 1
    np.testing.assert_allclose(points[0].drop().channels, 10 * points[1].drop().channels, 1e-6)
