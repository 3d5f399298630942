import csv
import dataclasses
import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.auditing import r_export
from pyregime.bridge.locate import R_SCRIPTS, find_r
from pyregime.core.registry import RRoutine, all_methods, get_method
from pyregime.engines.dispatch import rerun
from pyregime.records.content import own_fields
from tests.support.checks import run_method
from tests.support.r_plugin import missing
from tests.support.series import series

HOSTILE = "=1+1\"); stop('ran'); #\n\\ <b>é{}"


def run_script(script, folder):
    finished = subprocess.run(["Rscript", script], capture_output=True, text=True, cwd=folder)
    assert finished.returncode == 0, finished.stderr
    lines = (line.replace("NA", "nan").split() for line in finished.stdout.splitlines())
    return {words[0]: words[1:] for words in lines if words}


@pytest.mark.parametrize("name", all_methods())
def test_the_script_gives_what_the_r_engine_gives(live_r, name, tmp_path):
    result, method = run_method(name, series("regimes")), get_method(name)
    try:
        from_r = rerun(result, engine="r", **method.check_options)
    except pr.RUnavailableError as error:
        missing(str(error), method.routine(result.options).packages)
    printed = run_script(pr.export_r(result, tmp_path / "check.R")[0], "/")
    fields = [field for field in own_fields(from_r) if field in printed]
    assert fields
    for field in fields:
        value = getattr(from_r, field)
        parts = value if isinstance(value, tuple) else [value]
        expected = np.concatenate([[], *(np.ravel(part, "F") for part in parts)])
        np.testing.assert_allclose(np.array(printed[field], float), expected, 1e-8, 1e-12)


def test_names_stay_text(live_r, tmp_path):
    y = pd.Series(series("regimes"), [f"={n}" for n in range(300)], name=HOSTILE)
    script, data = pr.export_r(pr.gph(y), tmp_path / "=a b\"); stop('ran') #é.R")
    assert float(run_script(script, tmp_path)["d"][0]) == pytest.approx(pr.gph(y).d, rel=1e-8)
    assert list(csv.reader(data.read_text().splitlines()))[1][0] == "'=0"


@pytest.fixture
def through_alpha(live_r, tmp_path, monkeypatch):
    """gph, as if its first choice were a routine of the package alpha, which gives d = 42."""
    method = get_method("gph")
    (tmp_path / "alpha.R").write_text("gph <- function(...) list(d = alpha::answer())")
    first = RRoutine(str(tmp_path / "alpha.R"), "gph", "alpha::answer")

    def export(*, optional):
        routines = (dataclasses.replace(first, optional=optional), *method.r)
        monkeypatch.setattr(
            r_export, "get_method", lambda _: dataclasses.replace(method, r=routines)
        )
        return pr.export_r(pr.gph(series("regimes")), tmp_path / "check.R")[0]

    return export


def rscript(script, **variables):
    unset = ("PYREGIME_R_LIBRARY", "XDG_DATA_HOME")
    environment = {k: v for k, v in os.environ.items() if k not in unset} | variables
    return subprocess.run(["Rscript", script], capture_output=True, text=True, env=environment)


def test_the_private_library_is_found_where_the_script_runs(through_alpha, tmp_path):
    script, r = through_alpha(optional=False), find_r()
    assert not any(str(path) in script.read_text() for path in (r.library, tmp_path, R_SCRIPTS))
    source, home = tmp_path / "alpha", tmp_path / "a home"
    library = home / ".local/share/pyregime" / "R-{}.{}".format(*r.series)
    (source / "R").mkdir(parents=True)
    library.mkdir(parents=True)
    (source / "DESCRIPTION").write_text("Package: alpha\nVersion: 1.0\n")
    (source / "NAMESPACE").write_text("export(answer)\n")
    (source / "R" / "code.R").write_text("answer <- function() 42\n")
    install = [r.home / "bin" / "R", "CMD", "INSTALL", "--no-test-load", "-l", library, source]
    subprocess.run(install, check=True, capture_output=True)
    for variables in (
        {"HOME": str(home), "PYREGIME_R_LIBRARY": ""},
        {"XDG_DATA_HOME": str(home / ".local/share")},
        {"PYREGIME_R_LIBRARY": str(library), "XDG_DATA_HOME": str(tmp_path)},
    ):
        finished = rscript(script, **variables)
        assert finished.stdout.split() == ["d", "42"], finished.stderr
        assert re.search("Running alpha::answer, on R .*, alpha 1.0", finished.stderr)


def test_a_missing_package_is_named_and_a_stand_in_says_that_it_ran(through_alpha):
    finished = rscript(through_alpha(optional=False))
    assert (finished.returncode, finished.stdout) == (1, "")
    assert "pyregime r install alpha" in finished.stderr
    finished = rscript(through_alpha(optional=True))
    assert finished.returncode == 0
    assert re.search("alpha::answer cannot run.*\nRunning fracdiff::fdGPH", finished.stderr)


def test_a_result_from_r_keeps_the_routine_that_made_it(live_r, hide, tmp_path):
    hide("arfima")
    fit = run_method("ARFIMA", series("regimes"), "r")
    script, _ = pr.export_r(fit, tmp_path / "check.R")
    assert "arfima::" not in script.read_text()
    assert float(run_script(script, tmp_path)["llf"][0]) == pytest.approx(fit.llf, rel=1e-10)


def test_every_script_can_be_inlined():
    for script in R_SCRIPTS.rglob("*.R"):
        assert not re.search(r'\bsource\("', r_export._inlined(script)), script
