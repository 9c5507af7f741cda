# SPDX-License-Identifier: GPL-3.0-or-later
"""The Dask cluster of a sweep: local worker processes, or someone's scheduler."""

import contextlib
import logging
import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ...model.checks import count_in, refusal
from ...model.packages import optional_package
from ..cores import usable_cores
from .tasks import packed

LOOPBACK = "127.0.0.1"
CONNECT_TIMEOUT_S = 10
MAX_WORKERS = 1024
RESTARTS_PER_WORKER = 5


class Cluster:
    """Starts on first use, so that a sweep that needs no workers needs no Dask."""

    def __init__(self, workers: int | None, scheduler: str | None) -> None:
        if scheduler is not None:
            if workers is not None:
                raise ValueError(
                    "give workers or scheduler, not both: a cluster has its own workers"
                )
            if not isinstance(scheduler, str) or not re.fullmatch(
                r"(\w+://)?\S+:\d{1,5}", scheduler
            ):
                raise refusal("scheduler", scheduler, "an address such as tcp://host:8786")
        cores = usable_cores()
        self._workers = count_in("workers", cores if workers is None else workers, 1, MAX_WORKERS)
        self._scheduler = scheduler
        self._client: Any = None
        self._processes: list[subprocess.Popen[bytes]] = []
        self._restarts = 0
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def prepare_for(self, tasks: int) -> bool:
        """Start or connect, unless one local process would do all: then it returns False."""
        local = 0 if self._scheduler else min(self._workers, tasks)
        if local == 1:
            return False
        if self._client is None:
            self._start()
        while len(self._processes) < local:
            self._processes.append(self._start_worker())
        return True

    def submit(
        self, function: Callable[..., Any], *arguments: Any, by_value: Sequence[object] = ()
    ) -> Any:
        task = packed(function, arguments, by_value)
        with warnings.catch_warnings():
            # One drop's stretch of a channel file cannot be made smaller.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(pickle.loads, task, pure=False)

    def slots(self) -> int:
        """How many tasks can run at once."""
        return len(self._processes) or int(sum(self._client.nthreads().values()))

    def keep_alive(self) -> None:
        """Replace local workers that died; Dask runs their tasks again."""
        if self._client.status != "running":
            raise RuntimeError("the connection to the Dask scheduler was lost")
        for index, process in enumerate(self._processes):
            if process.poll() is not None:
                self._restarts += 1
                if self._restarts > RESTARTS_PER_WORKER * len(self._processes):
                    last_words = self._log.read_text(errors="replace").strip().splitlines()[-1:]
                    raise RuntimeError(
                        f"workers keep dying (status {process.returncode}): {last_words}"
                    )
                self._processes[index] = self._start_worker()

    def _start(self) -> None:
        distributed = optional_package("distributed", "sweeps on several workers")
        # Failures come back through the tasks; Dask's own log would bury their messages.
        for name in list(logging.root.manager.loggerDict):
            if name.partition(".")[0] in ("distributed", "tornado"):
                log = logging.getLogger(name)
                self._cleanup.callback(log.setLevel, log.level)
                log.setLevel(logging.CRITICAL + 1)

        address = self._scheduler or self._start_local(distributed)
        try:
            client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(
                f"scheduler = {address!r}: no Dask scheduler answers ({error})"
            ) from None
        self._client = client
        self._cleanup.callback(client.close)

    def _start_local(self, distributed: Any) -> str:
        self._scratch = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cellfree-"))
        self._log = Path(self._scratch) / "workers.log"
        cluster = distributed.LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            protocol="tcp",
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=False,
        )
        self._cleanup.callback(cluster.close)
        self._cleanup.callback(self._stop_workers)
        self._address = str(cluster.scheduler_address)
        return self._address

    def _start_worker(self) -> subprocess.Popen[bytes]:
        # Dask's own spawning would run the user's script again in every worker.
        options = "--nthreads 1 --no-nanny --no-dashboard --memory-limit 0 --death-timeout 30"
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            self._address,
            *options.split(),
        ]
        command += ["--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0"]
        command += ["--local-directory", self._scratch]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
        }
        with self._log.open("ab") as log:
            # In a session of its own it misses the terminal's Ctrl-C, which is ours to handle.
            return subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _stop_workers(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()
