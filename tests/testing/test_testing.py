import dataclasses
import json
import os

import numpy as np
import pytest

import pyregime as pr
from pyregime import testing
from tests.support.checks import python
from tests.support.series import series

SCRIPT = """
describe <- function(x, trim = 0) list(centre = mean(x, trim = trim), ends = range(x))
spread <- function(x) sd(x)
gram <- function(x) crossprod(x, x[, 1:2])
nothing <- function() NULL
"""
USERS_TESTS = """
from pathlib import Path
import numpy as np
import pyregime as pr

X = np.random.default_rng(1).standard_normal(200)

def test_memory(r_reference):
    r_reference.assert_matches(pr.gph(X))

def test_mine(r_reference):
    script = Path(__file__).with_name("mine.R")
    r_reference.assert_function_matches(lambda x: x.std(ddof=1), script, "spread", X)
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "mine.R").write_text(SCRIPT)
    return tmp_path / "mine.R"


def test_the_assertion_can_fail(r):
    estimate = pr.gph(series("regimes"))
    testing.assert_matches_r(estimate, known_differences=False)
    with pytest.raises(AssertionError, match="disagree"):
        testing.assert_matches_r(dataclasses.replace(estimate, d=estimate.d + 1e-6))


def test_a_users_functions(live_r, script):
    def describe(x, trim):
        return {"centre": np.median(x), "ends": (min(x), max(x))}

    matches = testing.assert_function_matches_r
    matches(describe, script, "describe", [1, 2, 9], trim=0.5)
    matches(lambda x: x.T @ x[:, :2], script, "gram", np.arange(12).reshape(4, 3))
    for arguments, message in [
        ((np.std, script, "spread", [1, 2, 9]), "DESIRED is R's"),
        ((lambda x: [1.0, 1.0], script, "spread", [1, 2, 3]), "shape"),
        ((np.mean, script, "describe", [1, 2, 9]), "Python returned"),
        ((lambda: None, script, "nothing"), "Neither"),
    ]:
        with pytest.raises(AssertionError, match=message):
            matches(*arguments)
    script.write_text("spread <- function(x) 7")
    assert testing.call_r(script, "spread", [1, 2]) == [7]
    with pytest.raises(pr.RError, match="no function named sd"):
        testing.call_r(script, "sd", [1, 2])


def test_the_fixture_records_once_and_replays_without_r(live_r, script, tmp_path):
    def run(with_r):
        environment = os.environ | ({} if with_r else {"PATH": str(tmp_path), "R_HOME": ""})
        environment.pop("PYTEST_ADDOPTS", None)
        return python("-m", "pytest", "-q", cwd=tmp_path, env=environment).stdout

    tests = tmp_path / "test_mine.py"
    tests.write_text(USERS_TESTS)
    assert "2 failed" in run(with_r=False)
    assert "2 passed" in run(with_r=True)
    replayed = run(with_r=False)
    assert "2 passed" in replayed
    assert "2 test(s) replayed" in replayed
    tests.write_text(USERS_TESTS.replace("ddof=1", "ddof=0"))
    assert "1 failed, 1 passed" in run(with_r=False)
    tests.write_text(USERS_TESTS)
    script.write_text(SCRIPT + "# edited")
    assert "has no answer to user.R" in run(with_r=False)


def test_a_replay_takes_the_same_stand_in_as_its_recording(live_r, hide, tmp_path):
    fit, path = pr.ARFIMA(series("linear"), (0, 1)).fit(), tmp_path / "answers.json"
    hide("arfima")
    for mode in ("record", "replay"):
        with testing.Recording(path, mode) as r:
            assert r.assert_matches(fit).r.provenance.routine == "fracdiff::fracdiff"
    assert r.replayed > 2


def test_a_replay_fails_when_it_cannot_confirm_a_known_difference(live_r, tmp_path):
    test, path = pr.phillips_perron_test(series("linear")), tmp_path / "answers.json"
    with testing.Recording(path, "record") as r:
        r.assert_matches(test)
    content = json.loads(path.read_text())
    content["calls"] = {k: v for k, v in content["calls"].items() if k.startswith("urca.R")}
    path.write_text(json.dumps(content))
    with testing.Recording(path, "replay") as r, pytest.raises(AssertionError, match="no answer"):
        r.assert_matches(test)


def test_derived_numbers_are_replayed_only_for_the_same_estimates(live_r, tmp_path):
    estimate, path = pr.felw(series("fractional")), tmp_path / "answers.json"
    with testing.Recording(path, "record") as r:
        r.assert_matches(estimate)
    with testing.Recording(path, "replay") as r:
        assert "no answer" not in str(r.assert_matches(estimate).not_checked)
    with testing.Recording(path, "replay") as r:
        elsewhere = r.assert_matches(dataclasses.replace(estimate, d=estimate.d + 1e-7))
    assert "no answer for these native numbers" in str(elsewhere.not_checked)
