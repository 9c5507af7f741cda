# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, however they were saved."""

import codecs
import json
import logging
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
    from bs4 import UnicodeDammit

    logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # Readers refuse what is no text.
    if not content:
        return ""
    content = content.removeprefix(codecs.BOM_UTF32_LE)  # Debian's bs4 takes it for UTF-16's.
    preferred = [json.detect_encoding(content), "windows-1252"]
    return str(UnicodeDammit(content, user_encodings=preferred).unicode_markup)
