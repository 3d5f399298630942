"""Plots and progress bars in a real Jupyter kernel."""

import re
import time
from pathlib import Path

import pytest

import pyregime

SETUP = """
import pickle, time, warnings
import numpy as np
import pyregime as pr
from pyregime.display import plotting
from pyregime.engines.parallel import parallel_map

returns = pr.log_returns(pr.load_example("sp500"))[:400]
y = returns.abs()
with warnings.catch_warnings():
    warnings.simplefilter("ignore", pr.PyregimeWarning)
    setar = pr.SETAR(y, 1).fit()
    memory = pr.ThresholdMemory(y).fit()
    breaks = pr.bai_perron(y, n_breaks=1)
"""
PLOTS = {"axes": "setar.plot()", "function": "pr.plot_memory(y)", "figure": "memory.plot()"}
BARS = {
    "Backtest": "pr.backtest(y, {'SETAR': lambda past: pr.SETAR(past, 1).fit()}, 395, seed=1)",
    "Monte Carlo": "pr.monte_carlo(lambda seed: y, {'mean': np.mean}, draws=20, seed=1)",
    "Batch": "pr.batch({'a': y, 'b': y[1:]}, ['gph'], kind='series')",
}


def pictures(messages):
    return sum("image/png" in message["content"].get("data", {}) for message in messages)


def bars(messages):
    """The texts that each output held in turn. Anything but a bar fails."""
    texts = {}
    for message in messages:
        assert message["msg_type"] in ("display_data", "update_display_data"), message["content"]
        content = message["content"]
        texts.setdefault(content["transient"]["display_id"], []).append(
            content["data"]["text/plain"]
        )
    return list(texts.values())


@pytest.fixture(scope="module", autouse=True)
def first_picture(cell):
    """What a detached figure shows before anything else has been drawn."""
    cell(SETUP)
    return cell("figure = plotting.detached_figure((2, 2)); figure.subplots(); figure")


def test_a_detached_figure_shows_in_a_fresh_kernel(first_picture):
    assert pictures(first_picture) == 1


@pytest.mark.parametrize("form", ["{}", "drawn = {}", "{};", "drawn = {}\ndrawn", "{}.figure"])
@pytest.mark.parametrize("kind", PLOTS)
def test_a_plot_shows_once(cell, kind, form):
    assert pictures(cell(form.format(PLOTS[kind]))) == 1


def test_two_plots_show_once_each(cell):
    assert pictures(cell("breaks.plot()\nmemory.plot()")) == 2


def test_a_plot_on_the_users_axes_shows_once(cell):
    code = "from matplotlib import pyplot\nfigure, ax = pyplot.subplots()\nbreaks.plot(ax)\nfigure"
    assert pictures(cell(code)) == 1


def test_a_figure_stays_a_plain_figure_that_can_be_saved_and_shown_again(cell, folder):
    assert pictures(cell("figure = memory.plot()\nfigure")) == 1
    assert not cell("from matplotlib.figure import Figure\nassert type(figure) is Figure")
    assert not cell("figure.savefig('figure.png')\nassert b'IPython' not in pickle.dumps(figure)")
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert pictures(cell("figure")) == 1


def test_figures_stay_open_for_a_user_who_asks_for_that(cell):
    cell("from matplotlib import pyplot\n%config InlineBackend.close_figures = False")
    try:
        assert pictures(cell("figure = memory.plot()\nfigure")) == 1
        assert not cell("assert pyplot.fignum_exists(figure.number)")
    finally:
        cell("pyplot.close('all')\n%config InlineBackend.close_figures = True")


def test_every_open_figure_is_made_by_the_plotting_module():
    package = Path(pyregime.__path__[0])
    opening = re.compile(r"\b(pyplot|plt)\.(subplots?|subplot_mosaic|figure|gca|gcf|axes)\(")
    found = [path.name for path in package.rglob("*.py") if opening.search(path.read_text("utf-8"))]
    assert found == ["plotting.py"]


@pytest.mark.parametrize("label", BARS)
def test_a_bar_shows_without_a_warning_and_goes_away(cell, label):
    shown = bars(cell(f"done = {BARS[label]}"))
    assert shown[-1][0].startswith(f"{label}: 0 of ")
    assert {texts[-1] for texts in shown} == {""}


def test_a_bar_advances_in_one_output_a_few_times_a_second(cell):
    start = time.monotonic()
    [texts] = bars(cell("parallel_map(time.sleep, [0.002] * 400, 'Work');"))
    counts = [int(text.split()[1]) for text in texts[:-1]]
    assert counts == sorted(set(counts))
    assert 2 <= len(counts) <= 1 + 4 * (time.monotonic() - start)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_map_inside_another_shows_no_bar(cell, jobs):
    inner = "lambda count: parallel_map(abs, range(count), 'Inner')"
    [texts] = bars(cell(f"with pr.parallel({jobs}): parallel_map({inner}, [3] * 5, 'Outer')"))
    assert texts[0] == "Outer: 0 of 5"


def test_a_bar_goes_away_when_the_work_fails(cell):
    code = "try: parallel_map(int, ['1', 'one'], 'Work')\nexcept ValueError: pass"
    [texts] = bars(cell(code))
    assert texts[-1] == ""
