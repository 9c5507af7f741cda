# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, however they were saved."""

import json
import math
from pathlib import Path


def read_bytes(path: Path, limit: int) -> bytes:
    """Raises FileNotFoundError as it is, and ValueError for whatever else is wrong."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(content) > limit:
        raise ValueError(f"is larger than {limit} bytes, too large for its kind")
    return content


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or Windows-1252."""
    from charset_normalizer import from_bytes

    # Letter statistics misread short files, so the sample is too small to count. What decides is
    # in which encodings the whole file is valid, and Unicode goes before a code page.
    encodings = [json.detect_encoding(content).removesuffix("-sig"), "cp1252"]
    valid = from_bytes(content, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=encodings)
    if not valid:
        raise ValueError("is not a text file in Unicode or Windows-1252; save it as UTF-8")
    return min(map(str, valid), key=len)
