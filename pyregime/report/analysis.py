"""An analysis as one self-contained HTML page."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyregime.auditing.crosscheck import describe_unchecked
from pyregime.core.errors import PyregimeError, muted
from pyregime.display import plotting
from pyregime.display.summary import Summary
from pyregime.display.text import format_label
from pyregime.forecasting.backtest_result import Backtest
from pyregime.memory.paths import plot_memory
from pyregime.report.findings import findings
from pyregime.report.headlines import headline
from pyregime.report.html import embed, render
from pyregime.report.text import checks_sentence
from pyregime.workflows.analysis import Analysis
from pyregime.workflows.holdout import BLOCK
from pyregime.workflows.steps import Step

_CAPTIONS = {
    "Bai-Perron": "The mean of each segment, with 95% intervals for the dates.",
    "SETAR": "Each observation, coloured by its regime.",
    "Threshold memory": "The regimes, d over time, and the likelihood at each threshold.",
    "SDAR": "The series against the persistence that the model gives it.",
    "SEMIFARMA-HYGARCH": "The trend, and the conditional volatility.",
}


def render_report(analysis: Analysis, source: str, notes_on_reading: Sequence[str] = ()) -> str:
    """The page: findings first, then each section's plots, tables and checks."""
    import matplotlib

    # A column named with dollar signs is not mathematics.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 12}), muted():
        sections = {
            name: [_present(step, analysis) for step in steps]
            for name, steps in itertools.groupby(analysis.steps, lambda step: step.section)
        }
        overview = embed(_draw_data(analysis))
    checks = [step.check for step in analysis.steps if step.check is not None]
    results = [step.result for step in analysis.steps] + [check.r for check in checks]
    made = [result.provenance for result in results if hasattr(result, "provenance")]
    return render(
        "analysis.html",
        analysis=analysis,
        source=source,
        span=[format_label(label) for label in analysis.data.index[[0, -1]]],
        notes=notes_on_reading,
        findings=findings(analysis),
        checks=checks_sentence(analysis),
        overview=overview,
        statistics=_statistics(analysis),
        sections=sections,
        block=BLOCK,
        versions={name: version for each in made for name, version in each.versions.items()},
    )


def _present(step: Step, analysis: Analysis) -> dict[str, Any]:
    result, label = step.result, step.label.partition(", on")[0]
    shown: dict[str, Any] = {"step": step, "figure": None, "remarks": list(step.remarks)}
    if result is None:
        return shown
    shown |= {"headline": headline(result), "is_backtest": isinstance(result, Backtest)}
    shown["unchecked"] = [] if step.check is None else describe_unchecked(step.check.not_checked)
    draw: Callable[[], Any] | None = None
    if isinstance(result, Backtest):
        shown["summary"], shown["caption"] = _ranking(result), "The two best forecasts."
        failed = result.problems[result.problems["kind"] != "warning"].groupby("model").first()
        shown["remarks"] = [f"{name}: {text}" for name, text in failed["message"].items()]
        draw = lambda: _draw_forecasts(result)  # noqa: E731
    else:
        shown["summary"], shown["caption"] = result.summary(), _CAPTIONS.get(label)
        draw = result.plot if label in _CAPTIONS else None
    if label == "FELW":
        shown["caption"] = "How the estimate depends on the bandwidth, with its 95% interval."
        draw = lambda: plot_memory(analysis.target)  # noqa: E731
    if draw is not None:
        try:
            drawn = draw()
            shown["figure"] = embed(np.ravel(drawn)[0].figure)
        except PyregimeError as error:
            shown["remarks"].append(f"No plot: {error}")
    return shown


def _ranking(test: Backtest) -> Summary:
    table = test.accuracy().loc[1, ["relative MSE", "relative MAE", "MSE", "MAE"]]
    table["confidence set p-value"] = test.confidence_set()["pvalue"]
    return Summary("", {}, [table.sort_values("MSE")])


def _draw_data(analysis: Analysis) -> Any:
    shown = [(analysis.data.name, analysis.data)]
    if analysis.kind == "prices":
        shown.append(("log return", analysis.returns))
    panels = plotting.panels(len(shown))
    for ax, (name, series) in zip(panels, shown, strict=True):
        colour = plotting.REGIME_COLOURS[0]
        ax.plot(plotting.time_axis(series.index), series.to_numpy(), color=colour, linewidth=0.7)
        ax.set_ylabel(plotting.literal(name))
    return panels[0].figure


def _draw_forecasts(test: Backtest) -> Any:
    ax = plotting.axes()
    origins = plotting.time_axis(test.actual.index.get_level_values("origin"))
    ax.plot(origins, test.actual.to_numpy(), color="0.6", linewidth=1, label="outcome")
    best = test.accuracy().loc[1, "MSE"].nsmallest(2).index
    for name, colour in zip(best, plotting.REGIME_COLOURS, strict=False):
        ax.plot(origins, test.forecasts[name].to_numpy(), color=colour, label=name)
    plotting.legend(ax)
    return ax


def _statistics(analysis: Analysis) -> pd.DataFrame:
    shown = {"data": analysis.data}
    if analysis.returns is not None:
        shown = {"returns": analysis.returns, "absolute returns": analysis.target}
    names = {"std": "std. dev.", "skew": "skewness", "kurt": "excess kurtosis"}
    measures = ["mean", "std", "min", "max", "skew", "kurt"]
    return pd.DataFrame({name: x.agg(measures) for name, x in shown.items()}).rename(names).T
