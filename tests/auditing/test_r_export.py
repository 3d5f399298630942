import csv
import subprocess

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.auditing.record_content import own_fields
from pyregime.bridge.dispatch import rerun
from pyregime.core.registry import all_methods, get_method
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
