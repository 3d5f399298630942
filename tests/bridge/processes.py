"""Starting real processes, and watching them."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

PROBES = Path(__file__).with_name("probes.R")
OTHER_PYTHON = Path(sys.prefix, "other-rpy2", "bin", "python")
PROMPTLY = 30  # Seconds, on a loaded machine. Every call that is cut short would take minutes.


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)


@contextmanager
def script(code, *arguments, **environment):
    """A Python in a process group of its own, as a shell would start it."""
    with subprocess.Popen(
        [sys.executable, "-u", "-c", code, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def living(group):
    """The processes of a group. An orphan stays a zombie where nothing reaps it."""
    psutil = pytest.importorskip("psutil", reason="psutil is not installed")

    members = []
    for pid in psutil.pids():
        try:
            if os.getpgid(pid) == group and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                members.append(pid)
        except (ProcessLookupError, psutil.NoSuchProcess):
            continue
    return members


@contextmanager
def dask_cluster(workers=2):
    """Worker processes on loopback, each restarted by its nanny when it dies."""
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    import dask

    # Starting a worker is slow, so the scheduler gives up on a task after fewer deaths.
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster
