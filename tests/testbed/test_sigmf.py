# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's SigMF: archives, collections that are out of step, and unusual layouts."""

import hashlib
import json
import tarfile
import zipfile

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.testbed import storage
from gnuradio.cellfree.testbed.json_stream import entries
from hypothesis import given, settings
from hypothesis import strategies as st

SIGNAL = (np.arange(1, 101) * (1 - 2j) / 256).astype("<c8")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def core(**fields):
    return {f"core:{key}": value for key, value in fields.items()}


def save(name, content=SIGNAL, captures=(), annotations=(), **facts):
    with open(facts.get("dataset", f"{name}.sigmf-data"), "wb") as file:
        file.write(content)
    metadata = {"captures": captures, "annotations": annotations}
    metadata["global"] = core(**{"datatype": "cf32_le", "version": "1.2.0"} | facts)
    with open(f"{name}.sigmf-meta", "w") as file:
        json.dump(metadata, file)


def collect(*names, called="all"):
    with open(f"{called}.sigmf-collection", "w") as file:
        json.dump({"collection": core(streams=[{"name": name} for name in names])}, file)
    return f"{called}.sigmf-collection"


def pack(folder, name):
    """Each recording goes in a folder of its own."""
    files = sorted(folder.glob("*.sigmf-*"), reverse=True)
    places = [f.name if "collection" in f.name else f"{f.stem}/{f.name}" for f in files]
    mode = "w:" + name.partition(".sigmf")[2].lstrip(".")
    with zipfile.ZipFile(name, "w") if "zip" in mode else tarfile.open(name, mode) as archive:
        for file, place in zip(files, places, strict=True):
            (archive.write if "zip" in mode else archive.add)(file, place)
    return name


@pytest.mark.parametrize("kind", ["sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip"])
def test_an_archive_is_read_whole_and_each_recording_as_its_own_type(tmp_path, kind):
    save("ant2", sample_rate=2.5e6)
    save(
        "ant10", (-32768 * SIGNAL.view("<f4")).astype(">i2"), datatype="ci16_be", sample_rate=2.5e6
    )
    recording = cellfree.open_recording(pack(tmp_path, f"loose.{kind}"))
    np.testing.assert_array_equal(recording.read().T, [SIGNAL, -SIGNAL])
    assert recording.notes[-1].startswith(
        "read 'ant2', 'ant10' as cf32_le and ci16_be: 100 samples of 2 channels at 2500000 Hz"
    )

    save("spare", 2 * SIGNAL)
    collect("ant10", "ant2")
    recording = cellfree.open_recording(name := pack(tmp_path, f"listed.{kind}"))
    np.testing.assert_array_equal(recording.read().T, [-SIGNAL, SIGNAL])
    assert recording.notes[0] == "the archive's other recordings are left out: 'spare/spare'"
    np.testing.assert_array_equal(cellfree.open_recording(name, "spare").read().T, [2 * SIGNAL])

    collect("spare", called="other")
    with pytest.raises(ValueError, match=r"several collections.*'all', 'other'"):
        cellfree.open_recording(pack(tmp_path, f"two.{kind}"))


@pytest.mark.parametrize("seed", range(20))
def test_streams_are_aligned_and_their_gaps_are_absences(seed):
    random, kept = np.random.default_rng(seed), np.zeros((100, 3), bool)
    for column, name in enumerate("abc"):
        first, lost, back, end = np.sort(random.choice(10, 4, False) + np.array([0, 40, 50, 90]))
        times = np.r_[first:lost, back:end]
        kept[times, column] = True
        offset = 7000 + int(first) if column else 0
        index = {} if column == 2 else {"global_index": 7000 + int(first)}
        captures = [
            core(sample_start=offset, **index),
            core(sample_start=offset + int(lost - first), global_index=7000 + int(back)),
        ]
        stored = (128 + 128 * SIGNAL[times].view("<f4") // 1).astype("u1")
        save(name, stored, captures, offset=offset, datatype="cu8")
    recording = cellfree.open_recording(collect(*"abc"))
    span = slice(kept.argmax(0).max(), 100 - kept[::-1].argmax(0).max())
    levels = (128 * SIGNAL.view("<f4") // 1 / 128).view(np.complex64)
    expected = (levels[:, None] * kept)[span]
    np.testing.assert_array_equal(recording.read(), expected)
    np.testing.assert_array_equal(recording.read(30 + seed, 7), expected[30 + seed :][:7])
    absent = np.zeros(expected.shape, bool)
    for channels, samples in recording.absences:
        absent[np.ix_(samples, channels)] = True
    np.testing.assert_array_equal(absent, ~kept[span])
    assert any("absences" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"sample_rate": 1000001}, "'a' has 1000000 Hz and 'b' has 1000001 Hz"),
        ({"offset": 100}, "no time in common"),
        ({"captures": [core(sample_start=0), core(sample_start=9, global_index=2)]}, "back by 7"),
        ({"annotations": [core(sample_start=100, sample_count=1)]}, "is truncated"),
        ({"sha512": "0" * 128}, "b.sigmf-data do not match core:sha512"),
        ({"datatype": "rf32_le"}, "must be complex"),
    ],
)
def test_streams_that_do_not_go_together_are_refused(second, message):
    save("a", sample_rate=1e6)
    save("b", **second)
    with pytest.raises(ValueError, match=message):
        cellfree.open_recording(collect("a", "b"))


def test_a_stream_alone_is_read_in_a_row_with_a_note_of_its_gaps():
    save("r", captures=[core(sample_start=0), core(sample_start=40, global_index=10**12 + 40)])
    recording = cellfree.open_recording("r")
    np.testing.assert_array_equal(recording.read()[:, 0], SIGNAL)
    assert "jumps by 1,000,000,000,000 at sample 40" in recording.notes[0]


FRAMED = b"abc" + SIGNAL[:30].tobytes() + b"defgh" + SIGNAL[30:].tobytes() + b"i"
BYTES = np.arange(-100, 100).astype("i1")


def framed(first, **facts):
    captures = [
        core(sample_start=first, header_bytes=3),
        core(sample_start=first + 10),
        core(sample_start=first + 30, header_bytes=5),
    ]
    return {"content": FRAMED, "captures": captures, "trailing_bytes": 1, **facts}


@pytest.mark.parametrize(
    "layout",
    [
        {"offset": 900, "annotations": [core(sample_start=990, sample_count=10)]},
        {"sha512": hashlib.sha512(SIGNAL).hexdigest().upper()},
        {"datatype": "cf32"},
        framed(0),
        framed(0, dataset="räw.bin", sha512=hashlib.sha512(FRAMED).hexdigest()),
        framed(900, offset=900),
        framed(0, offset=900),
    ],
)
def test_valid_layouts_give_their_samples(layout):
    save("r", **layout)
    np.testing.assert_array_equal(cellfree.open_recording("r").read()[:, 0], SIGNAL)


@pytest.mark.parametrize("datatype", ["ci8", "ci8_le", "ci8_be"])
def test_one_byte_has_no_order(datatype):
    save("r", BYTES, datatype=datatype, num_channels=2)
    expected = (BYTES / 128).view(complex).reshape(50, 2)
    np.testing.assert_array_equal(cellfree.open_recording("r").read(), expected)


VALUES = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=5,
)


@settings(max_examples=100)
@given(
    document=st.fixed_dictionaries({"a": VALUES, "items": st.lists(VALUES), "z": VALUES}),
    chunk=st.integers(1, 40),
    indent=st.sampled_from([None, 30]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_json_reads_the_same_in_pieces_of_any_size(document, chunk, indent, encoding):
    content = json.dumps(document, indent=indent, ensure_ascii=False).encode(encoding)

    def read(size):
        file = storage.Member("m", size, lambda start, count: content[start : start + count])
        return list(entries(file, ["items"]))

    expected = [
        (key, item)
        for key, value in document.items()
        for item in (value if key == "items" else [value])
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(storage, "CHUNK_BYTES", chunk)
        assert read(len(content)) == expected
        with pytest.raises(ValueError, match="m is not valid JSON"):
            read(len(content) - chunk % 9 - 1)
