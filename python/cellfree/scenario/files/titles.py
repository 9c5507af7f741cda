# SPDX-License-Identifier: GPL-3.0-or-later
"""The words in a column's title."""

import re
import unicodedata

LONGEST_TITLE = 200


def words_of(title: str) -> list[str]:
    """In lower case, parted at anything but letters and digits, and inside "TxHeight"."""
    if len(title) > LONGEST_TITLE:
        return []
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title.replace("º", "°"))
    return re.findall(r"[^\W_]+|°", unicodedata.normalize("NFKC", parted).casefold())
