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


def test_a_file_that_fits_no_encoding_is_refused_with_the_cure(tmp_path):
    (tmp_path / "s.yaml").write_text("# Šťastný\nusers: 3\n", encoding="cp1250")
    with pytest.raises(ValueError, match=r"s\.yaml.*save it as UTF-8"):
        cellfree.load_scenario(tmp_path / "s.yaml")
