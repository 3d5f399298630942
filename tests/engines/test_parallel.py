"""The parallel map on local processes and on a Dask cluster on loopback."""

import os
import signal
import socket
import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import threadpoolctl

import pyregime as pr
from pyregime.bridge.session import SESSION
from pyregime.engines import parallel
from pyregime.engines.parallel import as_completed, parallel_map
from tests.bridge.processes import PROMPTLY, dask_cluster, living, script, wait_until
from tests.support.checks import flags_allowed
from tests.support.series import series


@pytest.fixture(scope="module")
def cluster():
    with dask_cluster() as started:
        yield started


@pytest.fixture(params=["cores", "dask"])
def workers(request):
    if request.param == "cores":
        return {"jobs": 2}
    return {"scheduler": request.getfixturevalue("cluster").scheduler_address}


def test_items_arrive_as_they_are_and_outcomes_keep_their_order(workers):
    items = [(len, "abc"), {"a": [1]}, "pyregime", namedtuple("Pair", "a b")(1, 2), 1, 1]
    with pr.parallel(**workers):
        assert parallel_map(lambda item: repr(item), items) == list(map(repr, items))
        assert os.getpid() not in parallel_map(lambda _: os.getpid(), range(4))
        assert parallel_map(repr, []) == []


def test_an_error_in_a_worker_is_raised_here(workers):
    with pr.parallel(**workers), pytest.raises(pr.InputError, match="constant"):
        parallel_map(pr.gph, [series("lynx"), [1.0] * 50])


def test_a_seed_gives_the_same_numbers_anywhere(workers):
    y = series("regimes")

    def numbers():
        tests = [pr.setar_test(y, 1, 1, 150, kind, seed=1) for kind in ("fixed", "residual")]
        tests += [pr.setar_test(series("linear"), 1, 1, 150, "residual", seed=1)]
        tests += [pr.equal_memory_test(y, draws=99, seed=1)]
        models = {"SETAR": lambda past: pr.SETAR(past, 1)}
        backtest = pr.backtest(y, models, horizon=3, step=10, seed=1)
        return [test.pvalue for test in tests], backtest.forecasts

    with flags_allowed():
        pvalues, forecasts = numbers()
        with pr.parallel(**workers):
            spread = numbers()
    assert 0.02 < pvalues[2] < 0.98  # So it depends on every draw.
    assert spread[0] == pvalues
    pd.testing.assert_frame_equal(spread[1], forecasts, check_exact=True)


def test_each_worker_has_its_own_r(live_r, workers, tmp_path):
    y = series("lynx")

    def estimate(_):
        from pyregime.bridge.session import SESSION

        (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 120
        while len(os.listdir(tmp_path)) < 2 and time.monotonic() < deadline:  # noqa: PTH208
            time.sleep(0.02)
        result = pr.gph(y)
        return result.engine, result.d, SESSION.worker().pid

    with pr.engine("r"), pr.parallel(**workers):
        engines, estimates, pids = map(set, zip(*parallel_map(estimate, range(6)), strict=True))
    assert (engines, estimates) == ({"r"}, {pr.gph(y, engine="r").d})
    assert len(pids - {SESSION.worker().pid}) == 2


def test_a_worker_of_another_version_is_refused(workers, monkeypatch):
    monkeypatch.setattr(pr, "__version__", "0.0.0")
    with pr.parallel(**workers), pytest.raises(pr.InputError, match="same version"):
        parallel_map(abs, [1, 2])


def test_a_worker_killed_in_mid_run_loses_nothing(workers, tmp_path):
    note = tmp_path / "pid"

    def square(number):
        if number == 7 and not note.exists():
            (tmp_path / "draft").write_text(str(os.getpid()))
            (tmp_path / "draft").rename(note)
            time.sleep(600)
        return number**2

    def kill():
        wait_until(note.exists)
        os.kill(int(note.read_text()), signal.SIGKILL)

    with ThreadPoolExecutor(1) as pool, pr.parallel(**workers):
        killed = pool.submit(kill)
        finished = sorted(as_completed(square, range(20)))
        killed.result()
    assert finished == [(number, number**2) for number in range(20)]


def test_an_item_that_kills_every_worker_is_singled_out(workers):
    def fatal(number):
        return os._exit(1) if number == 3 else number

    with pr.parallel(**workers):
        finished = sorted(as_completed(fatal, range(8), lost=lambda number: -number))
        assert [outcome for _, outcome in finished] == [0, 1, 2, -3, 4, 5, 6, 7]
        if "jobs" in workers:
            with pytest.raises(pr.PyregimeError, match="Task 0 killed every worker"):
                parallel_map(fatal, [3])


def test_local_workers_do_not_outlive_a_killed_parent(tmp_path):
    code = """
import pathlib, sys, time, pyregime as pr
from pyregime.core.parallel import parallel_map
with pr.parallel(2):
    parallel_map(lambda path: (pathlib.Path(path).touch(), time.sleep(600)), sys.argv[1:])
"""
    with script(code, tmp_path / "flag") as parent:
        wait_until((tmp_path / "flag").exists)
        assert len(living(parent.pid)) >= 3
        parent.kill()
    wait_until(lambda: not living(parent.pid), PROMPTLY)


def test_blas_is_serial_inside_a_task_only():
    def threads(_):
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    parallel_map(abs, [1])  # This loads SciPy's BLAS.
    with threadpoolctl.threadpool_limits(2, "blas"):
        if threads(None) != {2}:
            pytest.skip("this BLAS has no threads to limit")
        assert (parallel_map(threads, [0]), threads(None)) == ([{1}], {2})


def test_no_scheduler_answers(monkeypatch):
    pytest.importorskip("distributed", reason="Dask is not installed")
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as held:  # Bound but not listening, so the port is ours and refuses.
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pr.parallel(scheduler=address), pytest.raises(pr.InputError, match="No Dask sched"):
            parallel_map(abs, [1])


def test_a_scheduler_without_workers_that_then_goes_away(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 3)
    with dask_cluster(0) as empty, ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: (wait_until(lambda: empty.scheduler.tasks), empty.close()))
        with (
            pr.parallel(scheduler=empty.scheduler_address),
            pytest.warns(pr.PyregimeWarning, match="Waiting for a worker"),
            pytest.raises(pr.InputError, match="went away"),
        ):
            parallel_map(abs, [1])


@pytest.mark.parametrize("settings", [{"jobs": 0}, {"jobs": -2}, {"scheduler": 8786}])
def test_bad_settings(settings):
    with pytest.raises(pr.InputError, match=next(iter(settings))), pr.parallel(**settings):
        parallel_map(abs, [1])
