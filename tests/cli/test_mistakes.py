# SPDX-License-Identifier: GPL-3.0-or-later
"""What the command line says to a user's mistake."""

import pytest

from support import command


@pytest.mark.parametrize(
    ("args", "named"),
    [
        ("run --set user=3", "'user'"),
        ("run --set users", "KEY=VALUE"),
        ("run --set users=1e9", "users = 1000000000"),
        ("run --set side_m=a\nb", "side_m"),
        ("run --set aps=16384 --set users=8192 --set tau_c=100000", "GB of memory"),
        ("run --receiver japsic:mu=101", "mu = 101"),
        ("run --receiver j\udcffpsic", "receiver"),
        ("run --blocks -1", "--blocks = -1"),
        ("run --seed x", "--seed = 'x'"),
        ("run missing.yaml", "missing.yaml"),
        ("run --block 3 paper", "--block"),
        ("bench --seconds 0", "--seconds"),
        ("bench --numpy /no/python", "--numpy"),
        ("bench --target MMX", "'MMX'"),
        ("run --set users=800", "users = 800 gives tau_p = 200"),
        ("run --plugin missing.py", "missing.py"),
        ("sweep --vary user=1,2", "'user'"),
        ("sweep --vary users=1,1", "all different"),
        ("sweep --vary users=1,,2", "users = ''"),
        ("sweep --vary mu=10,200", "mu = 200"),
        ("sweep --vary mu=10 --receiver mf", "'mu'"),
        ("run --receiver japsic:decisions=soft", "modulation = 'gaussian'"),
        ("run --receiver mmse:refine=-1", "refine = -1"),
        ("run --set modulation=[qpsk,qam16]", "modulation has 2 values"),
        ("sweep --errors 100", "modulation = 'gaussian'"),
        ("sweep --drops 0", "drops = 0"),
        ("sweep --blocks 0", "blocks = 0"),
        ("sweep --workers 0", "workers = 0"),
        ("sweep --scheduler nowhere", "'nowhere'"),
        ("walk", "'walk'"),
    ],
    ids=ascii,
)
def test_a_mistake_is_status_2_and_one_line(args, named):
    done = command(*args.split(" "))
    assert (done.returncode, done.stdout) == (2, "")
    [line] = done.stderr.splitlines()
    assert named in line
