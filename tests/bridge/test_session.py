import os
import signal
import sys

import numpy as np
import pytest

import pyregime as pr
from pyregime.bridge.session import Session
from tests.bridge.processes import OTHER_PYTHON, PROBES
from tests.support.checks import python
from tests.support.r_plugin import missing
from tests.support.series import series


def test_the_two_environments_hold_the_two_lines_of_rpy2(live_r, monkeypatch):
    if not OTHER_PYTHON.exists():
        missing("the other line of rpy2, which `make test` installs")
    lines = set()
    for interpreter in (sys.executable, OTHER_PYTHON):
        monkeypatch.setenv("PYREGIME_R_PYTHON", str(interpreter))
        session = Session()
        lines.add(session.worker().versions["rpy2"][:3])
        session.close()
    assert lines == {"3.5", "3.6"}


def test_values_cross_unchanged(session):
    doubles = np.array([0.1, -0.0, np.inf, np.nan, 5e-324, 1 / 3])
    matrix = np.arange(6.0).reshape(2, 3)
    text = 'naïve "); quit("no") # \\ \n'
    sent = {"doubles": doubles, "matrix": matrix, "text": text, "nested": [None, {"deep": [text]}]}
    back = session.call(PROBES, "echo", sent).value
    assert back["doubles"].tobytes() == doubles.tobytes()
    assert np.array_equal(back["matrix"], matrix)
    assert (back["text"], back["nested"]) == (text, sent["nested"])
    seen = session.call(PROBES, "shape", {"x": matrix}).value
    assert (seen["dim"].tolist(), seen["corner"].item()) == ([2, 3], 2)
    odd = session.call(PROBES, "oddities", {}).value
    assert np.isnan(odd["integer_na"]).all()
    assert (odd["flag"].item(), odd["empty"].size, odd["two"]) == (1, 0, ["a", "b"])


def test_r_sees_each_kind_of_value_as_its_own(session):
    sent = {"a": True, "b": 2, "c": (1, 2), "d": None, "e": [], "f": {"g": ""}, "h": np.empty(0)}
    seen = session.call(PROBES, "described", sent).value
    assert seen == ["TRUE", "2", "c(1, 2)", "NULL", "list()", 'list(g = "")', "numeric(0)"]


def test_large_and_strided_arrays_cross(session):
    cube = np.random.default_rng(0).random((100, 100, 200))[::-1, :, ::2]
    back = session.call(PROBES, "echo", {"cube": cube, "again": [cube[0]]}).value
    assert np.array_equal(back["cube"], cube)
    assert np.array_equal(back["again"][0], cube[0])


def test_names_in_any_encoding_and_attributes_come_back_plain(session):
    back = session.call(PROBES, "awkward_names", {}).value
    assert list(back["named"]) == ["café", "NA"]
    assert (back["frame"]["a"].tolist(), back["labelled"].tolist()) == ([1, 2], [[1, 2]])
    assert (back["lazy"].tolist(), back["none"]) == ([1, 2, 3], [])


@pytest.mark.parametrize("value", ["a\0b", {1: 2}, {1, 2}])
def test_what_r_cannot_hold_is_refused_and_the_worker_lives(session, value):
    worker = session.worker()
    with pytest.raises(pr.InputError, match="cannot be sent to R"):
        session.call(PROBES, "echo", {"x": value})
    assert session.worker() is worker


def test_warnings_and_errors_come_back_and_nothing_is_printed(session, capfd):
    worker = session.worker()
    assert session.call(PROBES, "noisy", {}).warnings == ("a warning",)
    with pytest.raises(pr.RError, match="a reason"):
        session.call(PROBES, "fail", {})
    with pytest.raises(pr.RUnavailableError, match="Fix: pyregime r install notapackage"):
        session.call(PROBES, "echo", {}, ["notapackage"])
    assert session.worker() is worker
    assert capfd.readouterr() == ("", "")


def test_a_package_routine_runs(session):
    arguments = {"y": series("lynx"), "m": 10, "regressor": "sine"}
    reply = session.call("fracdiff.R", "gph", arguments, ["fracdiff"])
    assert reply.value["d"].item() == pytest.approx(pr.gph(series("lynx")).d, rel=1e-8)
    assert reply.versions.keys() == {"R", "rpy2", "fracdiff"}


def test_a_dead_worker_is_replaced(session):
    worker = session.worker()
    os.kill(worker.pid, signal.SIGKILL)
    os.waitid(os.P_PID, worker.pid, os.WEXITED | os.WNOWAIT)
    assert session.call(PROBES, "echo", {"a": "b"}).value == {"a": "b"}


def test_a_script_needs_no_main_guard_and_never_imports_rpy2(live_r, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, pyregime as pr\n"
        "print(pr.gph(pr.load_example()[:200], engine='r').engine, 'rpy2' in sys.modules)\n"
    )
    finished = python(script)
    assert (finished.stdout, finished.stderr) == ("r False\n", "")
