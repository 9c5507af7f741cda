# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes radios' time samples as they come."""

import os
from datetime import datetime, timedelta, timezone

from ..model.checks import positive
from ..model.network import Network
from .frames import Samples
from .recorder import Recorder


class RawRecorder(Recorder):
    _UNIT = "samples"

    def __init__(
        self,
        network: Network,
        path: str | os.PathLike[str],
        datatype: str,
        per_ap: bool,
        full_scale: float | None,
        sample_rate_hz: float | None,
        overwrite: bool,
        frequency_hz: float | None,
    ) -> None:
        if network.ofdm is None:
            raise ValueError("raw needs a network with OFDM, since symbols have no time samples")
        rate_hz = network.ofdm.sample_rate_hz if sample_rate_hz is None else sample_rate_hz
        # A capture often begins with noise alone, so its first samples say nothing of its peak.
        full_scale = 1.0 if full_scale is None else full_scale
        super().__init__(network, path, datatype, per_ap, None, full_scale, rate_hz, overwrite)
        self._facts["cellfree:raw"] = True
        self._jumps = [{"core:sample_start": 0}]
        if (tuned_hz := network.carrier_hz if frequency_hz is None else frequency_hz) is not None:
            self._jumps[0]["core:frequency"] = positive("frequency_hz", tuned_hz)

    def take_samples(self, received: Samples) -> None:
        if not self._created:
            age = timedelta(seconds=len(received) / self._facts["core:sample_rate"])
            began = datetime.now(timezone.utc) - age
            self._jumps[0]["core:datetime"] = began.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self._store(self._prepare(received, has_data=False))
        self.blocks += len(received)
