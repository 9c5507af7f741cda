# SPDX-License-Identifier: GPL-3.0-or-later
"""Each check gives a finding: what is so, and if that is wrong, the cure."""

import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from . import companion
from .probing import Probe, probe


@dataclass(frozen=True)
class Finding:
    status: str
    """One of ok, note (some uses suffer) and problem (the link cannot run)."""
    subject: str
    cause: str
    cure: str = ""


_GNU_RADIO = (
    "from gnuradio import gr, blocks\nimport numpy\nresult = [gr.version(), numpy.__version__]"
)
_LINK = """
from gnuradio import cellfree, gr
network = cellfree.load_scenario("paper", aps=4, users=2).drop()
meter = cellfree.link_meter(network, seed=0)
flowgraph = gr.top_block()
ends = cellfree.uplink_transmitter(network, blocks=3), cellfree.uplink_receiver(network)
flowgraph.connect(*ends, meter)
flowgraph.run()
result = [cellfree.__version__, cellfree.vector_target(), meter.average().blocks]
"""
_BLOCKS_PACKAGES = """
from importlib.util import find_spec
result = list(filter(find_spec, ["sigmf", "zmq", "pyqtgraph", "bs4", "scipy", "h5py", "openpyxl"]))
"""


def findings() -> Iterator[Finding]:
    base = probe(_GNU_RADIO)
    if not base.ok:
        yield _why_no_gnuradio(base)
        return
    version, numpy = base.value
    yield Finding("ok", "GNU Radio", f"{version}, with NumPy {numpy}, in {sys.executable}")

    link = probe(_LINK)
    if not link.ok:
        yield _why_no_module(link)
        return
    yield Finding("ok", "gr-cellfree", f"{link.value[0]} on {link.value[1]}; a short link ran")
    if not probe("import gnuradio.cellfree", as_launched=False).ok:
        cure = f"export PYTHONPATH={_packages()}"
        yield Finding("note", "Your scripts", "Python does not find gr-cellfree by itself", cure)
    yield from _companion()
    yield _optional(
        "Dashboard", "PyQt5.QtWidgets, pyqtgraph", "python3-pyqt5 python3-pyqtgraph", numpy
    )
    packages = "python3-distributed python3-scipy python3-matplotlib python3-tqdm"
    yield _optional(
        "Sweeps", "distributed, scipy.special, matplotlib.figure, tqdm", packages, numpy
    )
    yield _optional("Text files", "bs4", "python3-bs4", numpy)
    yield _optional("Fronthaul", "zmq", "python3-zmq", numpy)
    if not probe("import sigmf").ok:
        yield Finding("note", "Recordings", "sigmf is missing", f"pip install sigmf numpy=={numpy}")


def _packages() -> Path:
    return Path(__file__).absolute().parent.parent


def _why_no_gnuradio(failed: Probe) -> Finding:
    def problem(cause: str, cure: str) -> Finding:
        return Finding("problem", "GNU Radio", cause, cure)

    if "_ARRAY_API" in failed.errors or "compiled using NumPy 1" in failed.errors:
        return problem(
            "this NumPy is not GNU Radio's; pip brings NumPy 2 with a new SciPy or Matplotlib",
            f"{sys.executable} -m pip uninstall numpy; take such packages from apt instead",
        )
    if any("gr_cellfree" in str(getattr(finder, "__module__", "")) for finder in sys.meta_path):
        return problem(
            "an editable install (pip install -e) hides GNU Radio's own package",
            f"{sys.executable} -m pip uninstall gr-cellfree; then install without -e",
        )
    for folder in (Path(entry, "gnuradio") for entry in sys.path):
        if (folder / "gr").is_dir():
            return problem(f"it fails to load: {failed.last_error}", "reinstall GNU Radio")
        if (folder / "__init__.py").exists():
            return problem(
                f"{folder / '__init__.py'} hides GNU Radio's own package", "delete that file"
            )

    settings = Path(sys.prefix, "pyvenv.cfg")
    closed_venv = settings.exists() and "site-packages = false" in settings.read_text()
    for python in dict.fromkeys(filter(None, ["/usr/bin/python3", shutil.which("python3")])):
        if probe(_GNU_RADIO, python, as_launched=False).ok:
            cause = (
                "this venv has no system site packages" if closed_venv else "this is not its Python"
            )
            cure = f"{python} -m venv --system-site-packages DIR, and install gr-cellfree there"
            return problem(f"{cause}: it imports in {python}, not in {sys.executable}", cure)
    return problem("it is not installed", "apt-get install gnuradio-dev, or use environment.yml")


def _why_no_module(failed: Probe) -> Finding:
    errors = failed.errors
    if "unknown base type" in errors:
        cause = "it was built with another pybind11 than GNU Radio's"
        cure = "pip uninstall pybind11, and rebuild with pybind11-dev or environment.yml's pins"
    elif "cannot open shared object" in errors or "undefined symbol" in errors:
        cause = f"it was built for other libraries than these ({failed.last_error})"
        cure = "build and install it again"
    elif "cellfree_python" in failed.last_error:
        cause = "its compiled module is missing, or was built for another Python version"
        cure = "build and install it again with this Python"
    else:
        cause, cure = (
            failed.last_error,
            "build and install it again; see docs/getting-started/install.md",
        )
    return Finding("problem", "gr-cellfree", cause, cure)


def _companion() -> Iterator[Finding]:
    paths = companion.search_paths()
    if paths is None:
        yield Finding("note", "GRC", "it is not installed for this Python", "install gnuradio-grc")
        return
    missing, stale = companion.missing_and_stale(paths[1])
    if missing:
        cause = "it does not find the blocks, and would say 'Port is not connected'"
        yield Finding("note", "GRC blocks", cause, "cellfree doctor --register-grc")
    elif stale:
        cause = f"{stale[0].parent} holds those of another version"
        yield Finding(
            "note", "GRC blocks", cause, "delete them, then: cellfree doctor --register-grc"
        )
    else:
        yield Finding("ok", "GRC blocks", "found")

    if program := shutil.which("gnuradio-companion"):
        yield from _companions_python(program)
    if not probe("import gi\ngi.require_version('Gtk', '3.0')").ok:
        yield Finding("note", "GRC's window", "GTK 3 is missing", "apt-get install gir1.2-gtk-3.0")


def _companions_python(program: str) -> Iterator[Finding]:
    """GRC runs a flowgraph with the Python that it was started with."""
    with open(program, errors="replace") as script:
        first = script.readline().removeprefix("#!").split()
    if not (python := first and shutil.which(first[-1])):
        return
    with_ours = f"{sys.executable} {program}"
    if not probe("import gnuradio.cellfree", python, as_launched=False).ok:
        lacking = ["gr-cellfree"]
        cure = with_ours if sys.prefix != sys.base_prefix else f"export PYTHONPATH={_packages()}"
    else:
        ours, theirs = probe(_BLOCKS_PACKAGES), probe(_BLOCKS_PACKAGES, python, as_launched=False)
        lacking = [name for name in ours.value or [] if name not in (theirs.value or [])]
        cure = with_ours
    if lacking:
        names = ", ".join(lacking)
        cause = f"gnuradio-companion and grcc start {python}, which does not find {names}"
        yield Finding("note", "GRC's Python", cause, cure)


def _optional(subject: str, modules: str, packages: str, numpy: str) -> Finding:
    loaded = probe(f"import {modules}")
    if loaded.ok:
        return Finding("ok", subject, "all packages are here")
    cure = f"apt-get install {packages}; with pip, add numpy=={numpy} so that NumPy stays"
    return Finding("note", subject, loaded.last_error, cure)
