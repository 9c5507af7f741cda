# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a little Python in a process of its own, where a crash can do no harm."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

TIMEOUT_S = 60
_MARK = "RESULT="


@dataclass(frozen=True)
class Probe:
    ok: bool
    value: Any
    errors: str

    @property
    def last_error(self) -> str:
        return self.errors.strip().splitlines()[-1] if self.errors.strip() else "no message"


def probe(code: str, python: str = sys.executable, as_launched: bool = True) -> Probe:
    """`code` may set `result`. `as_launched` adds the path that the `cellfree` command adds."""
    here = str(Path(__file__).absolute().parent.parent)
    script = "import json, sys\nresult = None\nsys.path.remove('')\n"
    script += f"sys.path.insert(0, {here!r})\n" * (as_launched and here == sys.path[0])
    script += f"{code}\nprint('\\n{_MARK}' + json.dumps(result))"
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONSAFEPATH"}
    try:
        done = subprocess.run(
            [python, "-c", script],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIMEOUT_S,
            env=environment,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Probe(False, None, str(error))
    if done.returncode or _MARK not in done.stdout:
        return Probe(False, None, done.stderr or f"Python ended with status {done.returncode}")
    return Probe(True, json.loads(done.stdout.rpartition(_MARK)[2].splitlines()[0]), done.stderr)
