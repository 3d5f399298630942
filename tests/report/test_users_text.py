"""Names, labels and paths are shown as text, whatever they hold."""

import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import pyregime as pr
from pyregime.cli.main import app
from pyregime.display.summary import Summary
from tests.support.checks import command, flags_allowed, run_method
from tests.support.series import series

CONTROLS = "a\x1b[2J\x07\x08\x9b\u202eb"
SPELLED_OUT = r"a\x1b[2J\x07\x08\x9b\u202eb"
MARKUP = r"US$ per \nothing_^ C$"


def assert_clean(text):
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", text.replace("\r\n", "\n"))


def test_no_form_of_a_summary_holds_a_control_character():
    rows = pd.MultiIndex.from_tuples([(CONTROLS, 1)], names=[CONTROLS, None])
    table = pd.DataFrame({CONTROLS: [CONTROLS]}, rows).rename_axis(columns=CONTROLS)
    summary = Summary(CONTROLS, {CONTROLS: (CONTROLS,)}, [table], [CONTROLS])
    for form in ("__repr__", "_repr_html_", "to_markdown", "to_latex", "to_csv"):
        assert_clean(getattr(summary, form)())
    assert repr(summary).count(SPELLED_OUT) == 9
    assert r"one\nVerdict" in repr(Summary("", {"Series": "one\nVerdict"}))


@pytest.fixture
def file(tmp_path):
    prices = pr.load_example("sp500").iloc[2200:2400].rename(CONTROLS + MARKUP)
    prices.iloc[9] = np.nan
    prices.to_csv(tmp_path / f"{CONTROLS}.csv")
    return tmp_path / f"{CONTROLS}.csv"


def test_no_command_shows_a_control_character(file, tmp_path):
    out = tmp_path / CONTROLS
    for arguments in (
        ["fit", "gph", file],
        ["batch", file, f"{out}.absent", "--method=gph", "--jobs=1", "--out", out],
        ["analyze", file, "--check=none", "--out", out],
    ):
        with flags_allowed():  # With color, nothing is stripped: as on a terminal.
            finished = CliRunner().invoke(app, [*map(str, arguments)], color=True)
        assert finished.exit_code == 0, finished.exception
        assert SPELLED_OUT in finished.output
        assert_clean(finished.output)
    for name in ("report.html", "table.csv", "series.csv"):
        assert_clean((out / name).read_text())
    assert (
        "Left out 1 row" in pr.load(out / "record.json").step("GPH").result.provenance.warnings[0]
    )


@pytest.mark.parametrize(
    "arguments",
    [["audit", CONTROLS], ["audit", "a.json", CONTROLS], ["audit", f"--{CONTROLS}"]],
    ids=["absent file", "extra argument", "unknown option"],
)
def test_no_error_shows_a_control_character(arguments):
    finished = command(*arguments)
    assert finished.returncode == 2
    assert_clean(finished.stderr)


def draw(result, **settings):
    """Draw a result, and give the figure's texts that Matplotlib takes for mathematics."""
    figure = np.ravel(result.plot(**settings))[0].figure
    try:
        figure.canvas.draw()
        texts = [text.get_text() for text in figure.findobj(matplotlib.text.Text)]
    finally:
        pyplot.close(figure)
    assert any("per" in text for text in texts)
    return [text for text in texts if matplotlib.cbook.is_math_text(text)]


@pytest.mark.parametrize("name", ["SETAR", "ThresholdMemory", "SDAR", "bai_perron", "forecast"])
def test_markup_in_a_name_is_drawn_as_text(name):
    y = pd.Series(series("regimes"), name=MARKUP + CONTROLS)
    result = pr.SETAR(y, 1).fit().forecast(3, seed=1) if name == "forecast" else run_method(name, y)
    assert draw(result) == []


def test_markup_in_labels_on_the_users_axes_leaves_their_own_mathematics_alone():
    y = pd.Series(series("lynx"), [f"$_^{n:03}$" for n in range(114)], name=MARKUP)
    _, ax = pyplot.subplots()
    ax.set_title(r"$\sigma$")
    assert draw(pr.SETAR(y, 1).fit(), ax=ax) == [r"$\sigma$"]
    assert ax.yaxis.label.get_parse_math()
