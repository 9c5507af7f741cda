# SPDX-License-Identifier: GPL-3.0-or-later
"""The `cellfree` extension of SigMF: its files, and networks and grants as JSON."""

import base64
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..model.checks import refusal
from ..model.coding import Coding, Grant
from ..model.network import FIELDS, Network
from ..model.ofdm import Ofdm
from ..model.packages import optional_package

VERSION = "1.5.0"
DECLARATION = {"name": "cellfree", "version": VERSION, "optional": True}
DATATYPES: dict[str, np.dtype[Any]] = {"cf32_le": np.dtype("<f4"), "ci16_le": np.dtype("<i2")}
ARCHIVES = ("sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip")
SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf-collection", *(f".{kind}" for kind in ARCHIVES))

_SIZES = ("aps", "antennas_per_ap", "users", "tau_c", "tau_p", "blocks_per_slot")
_SHARES = ("downlink_pilots", "tau_d")
_COMPLEX_OFDM = ("sync", "tones")
_OWN_FORM = ("modulation", "ofdm", "coding", "user_impairments", "ap_impairments")
_EMULATOR_ONLY = ("channels", "estimate_error_db")
_PLAIN = {key: field for key, field in FIELDS.items() if key not in _OWN_FORM + _EMULATOR_ONLY}
"""Stored under their own names, and arrays in base64."""


def import_sigmf() -> Any:
    sigmf = optional_package("sigmf", "recordings")
    if [*map(int, re.findall(r"\d+", sigmf.__version__))] < [1, 3]:
        raise ImportError(
            f"recordings need sigmf 1.3 or later, and this is {sigmf.__version__}: "
            f"pip install --upgrade sigmf numpy=={np.__version__}"
        )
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
    def name(self) -> str:
        return os.path.basename(self.stem)

    @property
    def ready(self) -> Path:
        """The folder with a whole replacement, while its files are being moved out."""
        return self["cellfree-ready"]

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
    plain = {
        key: _encode(value, field.dtype) if field.dtype else value
        for key, field in _PLAIN.items()
        if (value := field.get(network)) is not None
    }
    if network.channels is not None:
        plain.pop("path_delays", None)
    return {
        **{key: getattr(network, key) for key in _SIZES},
        **({"links_per_user": network.links_per_user} if network.links_per_user else {}),
        **{key: getattr(network, key) for key in _SHARES if network.tau_d},
        "modulation": network.modulations,
        "impairments": {key: _encode(values, "<f8") for key, values in network.impairments.items()},
        "ofdm": network.ofdm
        and {
            key: _encode(value, "<c8") if key in _COMPLEX_OFDM else value
            for key, value in asdict(network.ofdm).items()
        },
        **({"coding": asdict(network.coding)} if network.coding else {}),
        **plain,
    }


def decode_network(fields: Any) -> Network:
    try:
        plain = {
            key: _decode(fields[key], field.dtype) if field.dtype else fields[key]
            for key, field in _PLAIN.items()
            if key in fields
        }
        sizes = {key: fields[key] for key in _SIZES}
        size = native.Dimensions(**sizes, links_per_user=fields.get("links_per_user"))
        size = size.shared(*(fields.get(key, 0) for key in _SHARES))
        ofdm = fields.get("ofdm")
        if ofdm is not None:
            ofdm = Ofdm(**ofdm | {key: _decode(ofdm[key], "<c8") for key in _COMPLEX_OFDM})
        names = [*map(str, fields["modulation"])]
        radios = {key: _decode(v, "<f8") for key, v in dict(fields.get("impairments", {})).items()}
        coding = Coding(**fields["coding"]) if "coding" in fields else None
        return Network(size, names, ofdm=ofdm, coding=coding, **plain).with_impairments(**radios)
    except KeyError as missing:
        raise ValueError(f"cellfree:network has no {missing}") from None
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"cellfree:network is damaged: {str(error).splitlines()[0]}") from None


def encode_grant(grant: Grant) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in vars(grant).items()}


def decode_grant(fields: Any, network: Network, block: int) -> Grant:
    """The grant of the slot that begins with this block."""
    names = list(Grant.__dataclass_fields__)
    if not isinstance(fields, dict) or not all(name in fields for name in names):
        raise ValueError(f"cellfree:grant must have the keys {', '.join(names)}")
    grant = Grant(**{name: fields[name] for name in names})
    native.check_grant(network, grant)
    if grant.slot * network.blocks_per_slot != block:
        raise ValueError(f"the grant's slot {grant.slot} does not begin with block {block}")
    return Grant.from_pmt(grant.to_pmt())  # A tag has limits of its own.
