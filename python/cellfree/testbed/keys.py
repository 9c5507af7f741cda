# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ CURVE keys for the fronthaul, as certificate files in a folder."""

import os
import tempfile
from pathlib import Path

NAMES = ("cpu", "ap")


def make_keys(folder: str | os.PathLike[str]) -> None:
    """Write a key pair for the CPU and one for the APs: all or none, and never over others."""
    import zmq.auth

    path, placed = Path(folder).expanduser(), []
    try:
        path.mkdir(0o700, parents=True, exist_ok=True)
        if old := [file for name in NAMES for file in path.glob(f"{name}.key*")]:
            raise ValueError(f"{old[0]} exists already; choose another folder")
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=path) as draft:
            for name in NAMES:
                Path(draft, f"{name}.key_secret").touch(0o600)  # Before there is a secret in it
                zmq.auth.create_certificates(draft, name)
            for file in sorted(Path(draft).iterdir()):
                (path / file.name).touch(0o600, exist_ok=False)  # Another run may be at work.
                placed.append(path / file.name)
                file.replace(placed[-1])
    except OSError as error:
        for file in placed:
            file.unlink()
        raise ValueError(f"cannot write keys to {path}: {error.strerror}") from None


def load(folder: str | os.PathLike[str], file: str) -> tuple[bytes, bytes]:
    """The public key, and the secret one or else nothing."""
    import zmq.auth
    from zmq.utils import z85

    path = Path(folder).expanduser() / file
    try:
        public, secret = zmq.auth.load_certificate(path)
        keys = [public, secret or b""] if file.endswith("_secret") else [public]
        if any(len(z85.decode(key)) != 32 for key in keys):
            raise ValueError("a key is missing, or of the wrong length")
    except (OSError, ValueError, KeyError) as error:
        raise ValueError(
            f"keys: cannot read {path}, as `cellfree keys` writes it: {error}"
        ) from None
    return public, secret or b""


def admitted(folder: str | os.PathLike[str]) -> set[bytes]:
    """The public keys of the APs: every .key file but the CPU's own."""
    names = [file.name for file in Path(folder).expanduser().glob("*.key")]
    if not (keys := {load(folder, name)[0] for name in names if name != "cpu.key"}):
        raise ValueError(f"keys: {folder} has no AP's public key, such as ap.key")
    return keys
