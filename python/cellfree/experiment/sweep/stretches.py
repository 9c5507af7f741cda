# SPDX-License-Identifier: GPL-3.0-or-later
"""Which stretch of a channel file each drop plays."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

GOLDEN_SHARE = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Stretches:
    """They tile the file. All sizes count its blocks, of which OFDM plays one per slot."""

    in_file: int
    length: int
    spacing: int
    """Between the starts of neighbours."""

    @property
    def all_start_at_0(self) -> bool:
        return self.spacing % self.in_file == 0

    def start(self, drop: int) -> int:
        """Golden steps spread any first few drops over the file, so a sweep can be extended."""
        count = -(-self.in_file // self.spacing)
        steps = itertools.count(round(GOLDEN_SHARE * count))
        step = next(step for step in steps if math.gcd(step, count) == 1)
        lap, turn = divmod(drop, count)
        return (lap * count + turn * step % count) * self.spacing % self.in_file

    def cut(self, channels: NDArray[Any], drop: int) -> NDArray[Any]:
        """Played in a loop, the result is the file from this drop's start on."""
        start = self.start(drop)
        end = start + min(self.length, self.in_file)
        if end <= self.in_file:
            return channels[start:end]
        return np.concatenate([channels[start:], channels[: end - self.in_file]])
