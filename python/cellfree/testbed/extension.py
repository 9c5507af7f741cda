# SPDX-License-Identifier: GPL-3.0-or-later
"""The `cellfree` extension of SigMF: its files, and a network as JSON."""

import base64
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..model.checks import refusal
from ..model.network import Network
from ..model.ofdm import Ofdm

VERSION = "1.0.0"
DECLARATION = {"name": "cellfree", "version": VERSION, "optional": True}
DATATYPES: dict[str, np.dtype[Any]] = {"cf32_le": np.dtype("<f4"), "ci16_le": np.dtype("<i2")}
ARCHIVES = ("sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip")
SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf-collection", *(f".{kind}" for kind in ARCHIVES))

_SIZES = ("aps", "antennas_per_ap", "users", "tau_c", "tau_p", "blocks_per_slot")
_COMPLEX_OFDM = ("sync", "tones")
_ARRAYS = {
    **dict.fromkeys(["gain_db", "power_mw", "pilot_power_mw", "ap_xyz_m", "user_xyz_m"], "<f8"),
    **dict.fromkeys(["rician_k_db", "doppler", "los_doppler", "multipath"], "<f8"),
    **{"pilot_index": "<i8", "correlation": "<c16", "los": "<c16", "pilots": "<c8"},
}


def import_sigmf() -> Any:
    try:
        import sigmf
    except ImportError:
        raise ImportError(
            f"recordings need the sigmf package: pip install sigmf numpy=={np.__version__}"
        ) from None
    return sigmf


@dataclass(frozen=True)
class Files:
    """The names that belong to one recording."""

    stem: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "Files":
        text = os.path.expanduser(path) if isinstance(path, str | os.PathLike) else ""
        suffix = next((suffix for suffix in SUFFIXES if text.lower().endswith(suffix)), "")
        stem = text[: len(text) - len(suffix)]
        if not os.path.basename(stem) or "\0" in stem:
            raise refusal("path", path, "the name of a recording, such as runs/first")
        return cls(stem)

    def __getitem__(self, suffix: str) -> Path:
        return Path(f"{self.stem}.{suffix}")

    @property
    def journal(self) -> Path:
        """The captures of a recording that is still being written, a line each."""
        return self["cellfree-journal"]

    @property
    def sent(self) -> Path:
        """The users' data, as cf32_le."""
        return self["cellfree-sent"]


def _encode(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


def _decode(text: str, dtype: str) -> Any:
    return np.frombuffer(base64.b64decode(text, validate=True), dtype).copy()


def encode_network(native_network: native.NetworkBase) -> dict[str, Any]:
    """The network to the last bit, but for any played channels."""
    network = Network(native_network)
    left_out = None if network.gain_db is None else "pilots"
    arrays = {
        key: _encode(values, dtype)
        for key, dtype in _ARRAYS.items()
        if key != left_out and (values := getattr(network, key)) is not None
    }
    return {
        **{key: getattr(network, key) for key in _SIZES},
        "modulation": network.modulations,
        "random_los_phase": network.random_los_phase,
        "block_duration_s": network.block_duration_s,
        "impairments": {key: _encode(values, "<f8") for key, values in network.impairments.items()},
        "ofdm": network.ofdm
        and {
            key: _encode(value, "<c8") if key in _COMPLEX_OFDM else value
            for key, value in asdict(network.ofdm).items()
        },
        **arrays,
    }


def decode_network(fields: Any) -> Network:
    try:
        arrays = {
            key: _decode(fields[key], dtype) for key, dtype in _ARRAYS.items() if key in fields
        }
        size = native.Dimensions(*(fields[key] for key in _SIZES))
        phase = fields["random_los_phase"] is True
        ofdm = fields.get("ofdm")
        if ofdm is not None:
            ofdm = Ofdm(**ofdm | {key: _decode(ofdm[key], "<c8") for key in _COMPLEX_OFDM})
        names = [*map(str, fields["modulation"])]
        radios = {key: _decode(v, "<f8") for key, v in dict(fields.get("impairments", {})).items()}
        network = Network(size, names, random_los_phase=phase, ofdm=ofdm, **arrays)
        return network.with_impairments(fields.get("block_duration_s"), **radios)
    except KeyError as missing:
        raise ValueError(f"cellfree:network has no {missing}") from None
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"cellfree:network is damaged: {str(error).splitlines()[0]}") from None
