# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import subprocess

import pytest
from gnuradio import cellfree
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from support import BUILD, CELLFREE, ROOT
from support.constellations import SMALL, STOCK

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws constants from the source of each module loaded so far, Debian's SciPy
# included. Its examples would then depend on which tests a worker has run before.
providers._get_local_constants = providers.Constants


# A shell's background job ignores Ctrl-C, and so would every process that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr[-1]}"
    return report


@pytest.fixture(params=cellfree.vector_targets())
def target(request):
    cellfree.set_vector_target(request.param)
    yield request.param
    cellfree.set_vector_target(cellfree.vector_targets()[0])


@pytest.fixture
def plugins():
    """The examples of each kind of plugin, registered."""
    for path in ROOT.glob("examples/plugins/*.py"):
        cellfree.load_plugin(path)


@pytest.fixture
def start():
    """Starts `cellfree`, or another program, and ends it with the test."""
    started = []

    def launch(*args, program=CELLFREE, **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        started.append(subprocess.Popen([*program, *map(str, args)], text=True, **streams))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def prefix(tmp_path):
    """This build, as CMake installs it."""
    subprocess.run(
        ["cmake", "--install", BUILD, "--prefix", tmp_path / "prefix"], check=True, timeout=60
    )
    return tmp_path / "prefix"


@pytest.fixture(scope="session")
def paper():
    return cellfree.load_scenario("paper").drop(seed=1)


@pytest.fixture(scope="session")
def small():
    """Odd sizes, shared pilots and unequal powers."""
    scenario = cellfree.load_scenario(
        "paper", aps=13, users=5, tau_c=23, tau_p=3, side_m=200, pilot_rule="greedy"
    )
    return scenario.replace(power_mw=[100, 50, 20, 200, 10], pilot_power_mw=80).drop(seed=3)


@pytest.fixture(scope="module")
def campus():
    scenario = cellfree.load_scenario("book", aps=9, antennas_per_ap=3, users=7, side_m=300)
    return scenario.replace(tau_c=63, tau_p=3, pilot_power_mw=40)


@pytest.fixture(scope="module")
def mixed():
    return SMALL.replace(modulation=["qpsk", "qam16", "qam64", "qam256", *STOCK]).drop(1)
