# SPDX-License-Identifier: GPL-3.0-or-later
"""What the columns of a site table mean, judged by their titles."""

import functools
import re
from dataclasses import dataclass, replace

from .titles import words_of
from .wording import shown

METRES = {
    **dict.fromkeys(["", "m", "meter", "meters", "metre", "metres"], 1.0),
    **dict.fromkeys(["ft", "feet", "foot"], 0.3048),
    **dict.fromkeys(["us ft", "usft", "ftus", "ft us", "us feet"], 1200 / 3937),
    **{"km": 1e3, "cm": 1e-2, "mm": 1e-3},
}
DEGREES = {"deg", "degree", "degrees", "°", "dd"}
OTHER_UNITS = {"in", "inch", "inches", "yd", "yard", "yards", "mi", "mile", "miles", "dm", "px"}
# Where two words for one axis meet, the earlier wins.
WORDS = {
    "x": ["x", "easting", "eastings", "east"],
    "y": ["y", "northing", "northings", "north"],
    "z": ["z", "height", "hgt", "ht", "h", "agl", "altitude", "alt", "elevation", "elev"],
    "latitude": ["latitude", "lat"],
    "longitude": ["longitude", "lon", "long", "lng"],
    "name": ["name", "label", "id"],
}
PLANES = {"degrees": ("longitude", "latitude"), "metres": ("x", "y")}
RADIOS = {"antenna", "ant", "ap", "user", "ue", "tx", "rx", "bs", "radio", "mount", "mounting"}
SEA_LEVEL = {"asl", "amsl", "msl", "sea"}
FILLERS = RADIOS | SEA_LEVEL | {"pos", "position", "coord", "coords", "coordinate", "point"}
FILLERS |= {"site", "mast", "pole", "tower", "structure", "gps", "wgs84", "wgs", "84", "nad83"}
FILLERS |= {"utm", "agl", "above", "ground", "level", "mean", "of", "decimal", "dec", "wkt"}
NOT_THE_RADIO = {"ground", "terrain", "building", "bldg", "clutter", "roof", "tree", "ceiling"}
NOT_THE_RADIO |= {"floor", "geoid", "base", "dem", "surface", "room", "image", "beam", "panel"}
ANGLE_PARTS = [
    {"min", "mins", "minute", "minutes"},
    {"sec", "secs", "second", "seconds"},
    {"dir", "direction", "hemisphere", "hem", "n s", "e w", "ns", "ew", "ref"},
]
_GLUED = re.compile(
    r"([xyz])(coord|coordinate|pos)|(pos|coord)([xyz])|(lat|long?)(dd|deg|dec|84)|(\w+)(height)"
)


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    unit: str
    owner: tuple[str, ...] = ()
    """The words before that of the axis, as in "lamp x"."""
    rank: tuple[int, ...] = ()
    parts: tuple[int | None, ...] = ()
    """The columns of an angle's minutes, seconds and hemisphere."""


def is_header(titles: list[str]) -> bool:
    return any(_pairs(titles, *axes) for axes in PLANES.values())


def axes_of(title: str) -> set[str]:
    return {axis for axis, _ in _meanings(title)}


def plane_columns(titles: list[str], plane: str) -> tuple[Column, Column] | None:
    """Those for east and north, in "degrees" or in "metres"."""
    in_degrees = plane == "degrees"
    allowed = DEGREES | {"", "dms", "n", "e"} if in_degrees else {*METRES}
    pairs = _pairs(titles, *PLANES[plane])
    by_unit = {pair: {c.unit in DEGREES for c in pair} for pair in _pairs(titles, "x", "y")}
    if in_degrees:
        pairs = pairs or [pair for pair in by_unit if by_unit[pair] == {True}]
    elif {True, False} in by_unit.values() and {False} not in by_unit.values():
        raise ValueError("only one of x and y is in degrees")
    else:
        pairs = [pair for pair in pairs if by_unit[pair] == {False}]
    usable = [(a, b) for a, b in pairs if {a.unit, b.unit} <= allowed]
    if in_degrees:
        usable = [
            (_with_parts(titles, "longitude", a), _with_parts(titles, "latitude", b))
            for a, b in usable
        ]
    if pairs and not usable:
        raise _unknown_unit(next(c for c in pairs[0] if c.unit not in allowed), in_degrees)
    usable.sort(key=_rank)
    if len(usable) > 1 and _rank(usable[0]) == _rank(usable[1]):
        side = int(usable[0][0] == usable[1][0])
        raise _both(usable[0][side], usable[1][side], PLANES[plane][side])
    return usable[0] if usable else None


def height_columns(titles: list[str]) -> list[Column]:
    """The best first. Their units are not yet checked."""
    has_angles = any({"azimuth", "bearing"} & {*words_of(title)} for title in titles)
    owners = {a.owner for a, _ in _pairs(titles, "x", "y")} | {()}
    return [
        column
        for column in _candidates(titles, "z")
        if not (has_angles and WORDS["z"][column.rank[1]].startswith("elev"))
        and (column.owner in owners or WORDS["z"][column.rank[1]] not in ("z", "h", "alt"))
        and (column.unit in METRES or _looks_like_a_length(column))
    ]


def require_one_height(columns: list[Column]) -> None:
    """Of the columns that have heights, the first must be better than the second."""
    if columns[0].unit not in METRES:
        raise _unknown_unit(columns[0], False)
    if len(columns) > 1 and columns[0].rank == columns[1].rank:
        raise _both(columns[0], columns[1], "z")


def name_column(titles: list[str]) -> Column | None:
    return next((column for column in _candidates(titles, "name") if not column.unit), None)


def _looks_like_a_length(column: Column) -> bool:
    in_brackets = re.search(rf"[(\[]\s*{re.escape(column.unit)}\s*[)\]]", column.title.casefold())
    return column.unit in OTHER_UNITS or bool(in_brackets and column.unit not in DEGREES)


def _rank(pair: tuple[Column, Column]) -> tuple[object, ...]:
    east, north = pair
    return bool(east.owner), bool(east.parts) or east.unit == "dms", east.rank[1], north.rank[1]


def _unknown_unit(column: Column, in_degrees: bool) -> ValueError:
    units = "degrees" if in_degrees else "m, km, cm, mm or ft"
    return ValueError(f"column {shown(column.title)!r} has an unknown unit; use {units}")


def _both(first: Column, second: Column, axis: str) -> ValueError:
    return ValueError(
        f"columns {shown(first.title)!r} and {shown(second.title)!r} both give {axis}"
    )


def _pairs(titles: list[str], east: str, north: str) -> list[tuple[Column, Column]]:
    easts, norths = (_candidates(titles, axis)[:20] for axis in (east, north))
    return [(a, b) for a in easts for b in norths if a.owner == b.owner and a.index != b.index]


def _with_parts(titles: list[str], axis: str, column: Column) -> Column:
    """Registers of masts give degrees, minutes, seconds and hemisphere a column each."""
    own = [other for other in _candidates(titles, axis) if other.owner == column.owner]
    parts = tuple(next((c.index for c in own if c.unit in words), None) for words in ANGLE_PARTS)
    if column.unit not in DEGREES:  # Minutes follow "lat_deg", and not a whole "lat" beside it.
        parts = parts if all(c.unit not in DEGREES for c in own) else ()
    return replace(column, parts=parts) if any(part is not None for part in parts) else column


def _candidates(titles: list[str], axis: str) -> list[Column]:
    found = [
        replace(column, index=index)
        for index, title in enumerate(titles)
        for meant, column in _meanings(title)
        if meant == axis
    ]
    return sorted(found, key=lambda column: column.rank)


@functools.lru_cache(4096)
def _meanings(title: str) -> list[tuple[str, Column]]:
    words: list[str] = []
    for whole in words_of(title):
        glued = _GLUED.fullmatch(whole)
        words += filter(None, glued.groups()) if glued else [whole]
    meanings = []
    for axis, names in WORDS.items():
        if not (word := next((name for name in names if name in words), None)):
            continue
        before, after = words[: (place := words.index(word))], words[place + 1 :]
        if axis == "z" and NOT_THE_RADIO & {*before, *([] if "above" in after else after)}:
            continue
        owner = tuple(w for w in before if w not in FILLERS)
        after = [w for w in after if w not in FILLERS]
        unit = " ".join([w for w in after[:-1] if w != "in"] + after[-1:])  # "x in m", not "x (in)"
        closeness = 0 if RADIOS & {*words} else 2 if owner else 1
        rank = bool(SEA_LEVEL & {*words}), names.index(word), closeness, METRES.get(unit) != 1
        if axis == "name":
            rank = bool(owner), names.index(word), 0, False
        meanings.append((axis, Column(0, title, unit, owner, rank)))
    return meanings
