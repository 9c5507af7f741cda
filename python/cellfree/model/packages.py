# SPDX-License-Identifier: GPL-3.0-or-later
"""The packages that only some features need, and that are loaded when they do."""

import importlib
from typing import Any

import numpy as np


def optional_package(name: str, needed_for: str) -> Any:
    """Imports it, or raises an ImportError that says what needs it and how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"{needed_for} need the package {package} ({error}): "
            f"pip install {package} numpy=={np.__version__}"
        ) from None
