"""A broken set-up gives an error with its fix, and a user's own set-up changes nothing."""

import os
import shutil
import subprocess
import sys
import venv
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pyregime as pr
from pyregime.bridge.install import install_missing
from pyregime.bridge.locate import find_r
from pyregime.bridge.session import SESSION
from pyregime.engines import dispatch
from tests.bridge.processes import PROBES, living, wait_until
from tests.support.checks import python
from tests.support.series import noise, series

ESTIMATE = """
import numpy as np, pyregime as pr
def estimate(seed):
    return pr.gph(np.random.RandomState(seed).standard_normal(200), engine="r").d
"""


def estimate(seed):
    return pr.gph(noise(200, seed), engine="r").d


def assert_refused(message):
    with pytest.raises(pr.RUnavailableError, match=message):
        estimate(0)
    assert np.isfinite(pr.gph(noise(200, 0)).d)


def test_r_is_missing(fresh, monkeypatch, tmp_path):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert_refused(r"R is not installed.*Fix: install R")


@pytest.mark.parametrize("holds", ["nothing", "only the launcher"])
def test_r_home_is_wrong(live_r, fresh, monkeypatch, tmp_path, holds):
    if holds == "only the launcher":  # As R_HOME=/usr does.
        (tmp_path / "bin").mkdir()
        shutil.copy(find_r().home / "bin" / "R", tmp_path / "bin")
    with monkeypatch.context() as patch:
        patch.setenv("R_HOME", str(tmp_path))
        assert_refused("Fix: unset R_HOME")
    assert estimate(0) == pytest.approx(pr.gph(noise(200, 0)).d)


def test_the_workers_python_is_missing_or_has_no_rpy2(live_r, fresh, monkeypatch, tmp_path):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PYREGIME_R_PYTHON", str(tmp_path / "bin" / "python"))
    assert_refused("Fix: unset PYREGIME_R_PYTHON")
    venv.create(tmp_path, symlinks=True)
    assert_refused(f"rpy2 is not installed. Fix: .*{find_r().rpy2_requirement}")


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("raise ImportError('undefined symbol: R_getVar')", "undefined symbol: R_getVar"),
        ("import os; os._exit(2)", "printed nothing"),
    ],
)
def test_rpy2_does_not_match_r(live_r, fresh, monkeypatch, tmp_path, failure, message):
    # No one release is too new for every R, so this package fails in the ways that those do.
    (tmp_path / "rpy2.py").write_text(f"{failure}\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert_refused(f"cannot start R .*{message}.*Fix: .*uninstall.*{find_r().rpy2_requirement}")


def test_a_package_in_the_users_own_library(live_r, fresh, monkeypatch, tmp_path):
    source, library = tmp_path / "alpha", tmp_path / "Bücher und mehr"
    (source / "R").mkdir(parents=True)
    library.mkdir()
    (source / "DESCRIPTION").write_text("Package: alpha\nVersion: 1.0\n")
    (source / "NAMESPACE").write_text("export(answer)\n")
    (source / "R" / "code.R").write_text("answer <- function() 42\n")
    install = [
        find_r().home / "bin" / "R",
        "CMD",
        "INSTALL",
        "--no-test-load",
        "-l",
        tmp_path / "l",
    ]
    (tmp_path / "l").mkdir()
    subprocess.run([*install, source], check=True, capture_output=True)
    (tmp_path / "l" / "alpha").rename(library / "alpha")
    with pytest.raises(pr.RUnavailableError, match=r"pyregime r install alpha.*R_LIBS"):
        fresh.call(PROBES, "answer", {}, ["alpha"])
    for variable in ("R_LIBS", "PYREGIME_R_LIBRARY"):
        with monkeypatch.context() as patch:
            patch.setenv(variable, str(library))
            fresh.close()
            assert fresh.call(PROBES, "answer", {}, ["alpha"]).value == 42
    (tmp_path / ".Renviron").write_text(f'R_LIBS_USER="{library}"\n', encoding="utf-8")
    monkeypatch.setenv("HOME", str(tmp_path))
    fresh.close()
    assert fresh.call(PROBES, "answer", {}, ["alpha"]).value == 42


def assert_plain_r(session):
    seen = session.call(PROBES, "surroundings", {}).value
    assert seen == {"text": "1.5", "number": 1.5, "sd": 1, "first": 4}


def test_the_users_start_up_files_change_nothing(session, monkeypatch, tmp_path):
    profile = tmp_path / ".Rprofile"
    profile.write_text('options(OutDec = ","); sd <- function(x) 0; quit("no")\n')
    (tmp_path / ".RData").write_text("not a workspace")
    (tmp_path / ".Renviron").write_text(f"R_DEFAULT_PACKAGES=NULL\nR_PROFILE_USER={profile}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("R_PROFILE", str(profile))
    assert_plain_r(session)


def test_the_folder_that_r_started_in_is_deleted(live_r, fresh, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        fresh.worker()
    tmp_path.rmdir()
    assert_plain_r(fresh)


def test_a_decimal_comma_locale_changes_nothing(live_r, tmp_path):
    name = "de_DE.ISO-8859-1"
    build = ["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / name]
    if not shutil.which("localedef") or subprocess.run(build, capture_output=True).returncode:
        pytest.skip("no German locale can be built: the locales package is not installed")
    (tmp_path / ".Renviron").write_text(f"LC_ALL={name}\nLANGUAGE=de\n")
    code = f"""{ESTIMATE}
import locale
from pyregime.bridge.session import SESSION
locale.setlocale(locale.LC_ALL, "")
seen = SESSION.call({str(PROBES)!r}, "surroundings", {{}}).value
print(locale.str(1.5), estimate(0), seen["text"])
print(SESSION.call({str(PROBES)!r}, "echo", {{"a": "\\u03b3"}}).value == {{"a": "\\u03b3"}})
"""
    german = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": name, "LANGUAGE": "de"}
    finished = python("-c", code, env=german, cwd=tmp_path)
    assert (finished.stdout, finished.stderr) == (f"1,5 {estimate(0)} 1.5\nTrue\n", "")


def test_console_output_and_prompts_change_nothing(session, capfd):
    worker = session.worker()
    with pr.engine("r", timeout=60):
        assert session.call(PROBES, "flood", {}).value == ""
        with pytest.raises(pr.RError, match="caf<e9>"):
            session.call(PROBES, "latin1", {})
    assert session.worker() is worker
    assert capfd.readouterr() == ("", "")


def test_the_users_own_rpy2_session_is_apart(live_r):
    pytest.importorskip("rpy2", reason="rpy2 is only in the worker's Python")
    code = f"""{ESTIMATE}
from rpy2 import rinterface
rinterface.initr()
r = rinterface.evalr
r('options(OutDec = ","); lm.fit <- acf <- function(...) stop("mine"); set.seed(1)')
r('state <- .Random.seed')
print(estimate(0))
pr.white_nn_test(np.sin(np.arange(99.0) ** 2), seed=2, engine="r")
print(r('identical(state, .Random.seed) && !isNamespaceLoaded("fracdiff")')[0], r("format(1.5)")[0])
"""
    finished = python("-c", code)
    assert finished.stdout == f"{estimate(0)}\nTrue 1,5\n", finished.stderr


def test_eight_threads_give_the_serial_results(live_r, fresh):
    with ThreadPoolExecutor(8) as pool:  # They also race to start the worker.
        threaded = list(pool.map(estimate, range(64)))
    assert threaded == list(map(estimate, range(64)))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_pool_gives_the_serial_results(live_r, tmp_path, start):
    (tmp_path / "temporary").mkdir()
    (tmp_path / "pool.py").write_text(f"""{ESTIMATE}
import multiprocessing, threading, time
from pyregime.bridge.session import SESSION
def with_pid(seed):
    return estimate(seed), SESSION.worker().pid
if __name__ == "__main__":
    _, own = with_pid(0)
    # The pool starts while another thread is in the middle of a call.
    napping = threading.Thread(target=SESSION.call, args=({str(PROBES)!r}, "nap", {{"seconds": 1}}))
    napping.start()
    time.sleep(0.2)
    with multiprocessing.get_context({start!r}).Pool(2) as pool:
        estimates, pids = zip(*pool.map(with_pid, range(8)))
    napping.join()
    print(*estimates, own not in pids and with_pid(0)[1] == own)
    print(*set(pids))
""")
    environment = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    finished = python("-W", "ignore::DeprecationWarning", tmp_path / "pool.py", env=environment)
    assert finished.stderr == ""
    results, pids = finished.stdout.splitlines()
    assert results.split() == [*(str(estimate(seed)) for seed in range(8)), "True"]
    wait_until(lambda: not any(living(int(pid)) for pid in pids.split()), 30)
    wait_until(lambda: not any((tmp_path / "temporary").iterdir()), 30)


def test_a_slow_routine_warns_before_r_is_called(monkeypatch):
    monkeypatch.setattr(SESSION, "call", lambda *_: sys.exit("R was called first"))
    long = noise(300_000, 0)
    expected = r"fracdiff::fdGPH .* about \d+ minutes .* 300,000 observations.*engine=\"native\""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        native = pr.gph(long)
        with pytest.raises(pr.SlowRWarning, match=expected):
            pr.gph(long, engine="r")
        with pytest.raises(pr.SlowRWarning, match=expected):
            pr.crosscheck(native)


def test_a_slow_routine_still_runs_and_its_result_is_not_marked(live_r, monkeypatch):
    quiet = pr.gph(series("lynx"), engine="r")
    monkeypatch.setattr(dispatch, "SLOW_SECONDS", 0)
    with pytest.warns(pr.SlowRWarning):
        warned = pr.gph(series("lynx"), engine="r")
    assert warned.provenance == quiet.provenance


def test_variables_that_are_not_utf8_change_nothing(session, monkeypatch, tmp_path):
    latin1 = os.fsdecode(b"caf\xe9")
    (tmp_path / latin1).mkdir()
    monkeypatch.setenv("A_NAME", latin1)
    monkeypatch.setenv(latin1, "1")
    monkeypatch.setenv("PATH", f"{tmp_path / latin1}:{os.environ['PATH']}")
    monkeypatch.setenv("PYREGIME_R_LIBRARY", str(tmp_path / latin1))
    assert "fracdiff" in session.call(PROBES, "surroundings", {}, ["fracdiff"]).versions
    assert_plain_r(session)
    with pytest.raises(pr.RUnavailableError, match=r"not UTF-8\. Fix: set PYREGIME_R_LIBRARY"):
        install_missing(["alpha"], str(tmp_path), lambda line: None)
