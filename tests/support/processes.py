# SPDX-License-Identifier: GPL-3.0-or-later
"""Running real programs."""

import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import yaml
from gnuradio.cellfree import cli

# Two searches for a free display can race, so each of pytest's workers starts at its own.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
XVFB = ["xvfb-run", f"--server-num={100 + 20 * _WORKER}", "--auto-servernum"]
CELLFREE = [sys.executable, "-m", "gnuradio.cellfree"]


def command(*args, timeout=60, **options):
    return subprocess.run(
        [*CELLFREE, *map(str, args)], capture_output=True, text=True, timeout=timeout, **options
    )


def run_json(*args, **options):
    done = command(*args, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def printed(*args):
    """The standard output of the command, run in this process. It raises what it refuses."""
    parsed, out = cli._parser().parse_args([*map(str, args)]), io.StringIO()
    assert cli.COMMANDS[parsed.command].execute(parsed, out) == 0
    return out.getvalue()


def bare(home, *args, check=True, timeout=100, **variables):
    """Runs with nothing of this build in its environment."""
    environment = {"PATH": os.defpath, "HOME": str(home), **variables}
    done = subprocess.run(
        args, env=environment, cwd=home, capture_output=True, text=True, timeout=timeout
    )
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def wait_until(condition, timeout=30):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def run(*args, cwd):
    done = subprocess.run(args, cwd=cwd, capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_flowgraph(flowgraph, folder):
    (folder / "flowgraph.grc").write_text(yaml.safe_dump(flowgraph))
    run("grcc", "-o", ".", "flowgraph.grc", cwd=folder)


SYSTEM_PYTHON = Path(sys.executable).resolve()


def doctor(home, *command, **variables):
    done = bare(home, *command, "doctor", "--json", check=False, **variables)
    return done.returncode, {
        finding["subject"]: finding for finding in json.loads(done.stdout)["findings"]
    }
