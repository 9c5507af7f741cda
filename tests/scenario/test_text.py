# SPDX-License-Identifier: GPL-3.0-or-later
"""Text keeps its letters however it was saved, even in a file too short to show its language."""

import pytest
from gnuradio import cellfree

WESTERN = ["Küche", "Café 3", "ÄÖÜ", "µ", "Élan–Öst €", "“œuvre”"]  # noqa: RUF001
OTHER = ["Łódź", "北京", "Αθήνα"]
MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "cp1252"), *((mark, encoding) for mark in ("", "\ufeff") for encoding in MARKED)],
)
def test_site_names_keep_their_letters(tmp_path, mark, encoding):
    for name in WESTERN if encoding == "cp1252" else WESTERN + OTHER:
        for rows_before in (0, 300):
            text = f"{mark}name,x,y\n" + "a,1,2\n" * rows_before + f"{name},1,2\n"
            (tmp_path / "users.csv").write_text(text, encoding=encoding)
            scenario = cellfree.load_scenario(user_sites=tmp_path / "users.csv")
            assert scenario.own_data.user_names[-1] == name


@pytest.mark.parametrize(
    ("comment", "encoding"), [("München", "cp850"), ("síť", "cp1250"), ("名前、場所", "shift_jis")]
)
def test_a_comment_in_another_code_page_does_no_harm(tmp_path, comment, encoding):
    (tmp_path / "s.yaml").write_text(f"# {comment}\nusers: 3\n", encoding=encoding)
    assert cellfree.load_scenario(tmp_path / "s.yaml").users == 3
