# SPDX-License-Identifier: GPL-3.0-or-later
"""The words in a column's title, and whether they speak of APs or users."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

LONGEST_TITLE = 200
OWNERS = {
    "ap": {"ap", "aps", "bs", "access", "site", "rru", "ru", "gnb", "trp"},
    "user": {"user", "users", "ue", "ues", "u", "ms", "terminal"},
}
LABELS = {"id", "name", "label", "index", "no", "nr", "number"}


def words_of(title: str) -> list[str]:
    """In lower case, parted at anything but letters and digits, and inside "TxHeight"."""
    if len(title) > LONGEST_TITLE:
        return []
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title.replace("º", "°"))
    return re.findall(r"[^\W_]+|°", unicodedata.normalize("NFKC", parted).casefold())


def is_label(title: str) -> bool:
    """Whether it heads the names of APs or users: "AP", "user id" or "AP/user", not "user 3"."""
    words = {*words_of(title)} - {"point", "idx"}
    known = LABELS.union(*OWNERS.values())
    return title == "#" or title.startswith("Unnamed") or (bool(words) and words <= known)


def owner_of(labels: Iterable[str]) -> str | None:
    """Either "ap" or "user", if the labels all have a word for it and none for the other."""
    found = set()
    for label in itertools.islice(labels, 50):
        words = {*words_of(re.sub(r"\d+", " ", label))}
        found.add(tuple(owner for owner, names in OWNERS.items() if words & names))
    return only[0] if len(found) == 1 and len(only := found.pop()) == 1 else None
