"""Forecasts from many origins, each made from its own past alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import DataWarning, InputError, PyregimeError, RUnavailableError, warn
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import storable
from pyregime.core.sample import as_sample
from pyregime.display.summary import Summarized, Summary
from pyregime.display.text import format_label
from pyregime.engines.parallel import child_seed, parallel, parallel_map
from pyregime.forecasting.accuracy import LOSSES, accuracy_table
from pyregime.forecasting.comparison import ForecastComparison, compare_forecasts
from pyregime.forecasting.point_forecasts import point_forecasts
from pyregime.modeling.plausibility import collecting_explosions

RANDOM_WALK = "random walk"
Model = Callable[[pd.Series], Any]


@storable
@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Summarized):
    """Out-of-sample forecasts. Comparisons use only the origins at which every model succeeded.

    Attributes
    ----------
    forecasts : pandas.DataFrame
        A column for each model, indexed by origin (the last observation seen) and horizon.
    actual : pandas.Series
        The outcomes, on the same index.
    problems : pandas.DataFrame
        Each failure, each warning of a fit, and each forecast that explodes: its model, origin,
        kind and message.
    """

    forecasts: pd.DataFrame
    actual: pd.Series
    problems: pd.DataFrame
    step: int
    seed: int

    def accuracy(self, benchmark: str | None = None) -> pd.DataFrame:
        """MSE, MAE, MAPE and QLIKE by horizon and model, with efficiencies relative to a benchmark.

        The benchmark is by default the last model, which is the random walk if there is one.
        """
        benchmark = self._name(benchmark or self.forecasts.columns[-1])
        horizons = self.forecasts.index.unique("horizon")
        tables = {h: accuracy_table(*self._at(h), benchmark) for h in horizons}
        return pd.concat(tables, names=["horizon", "model"])

    def compare(
        self, first: str, second: str = RANDOM_WALK, horizon: int = 1, loss: str = "squared"
    ) -> ForecastComparison:
        """Run `compare_forecasts` on two models, allowing for the overlap of their forecasts."""
        actual, forecasts = self._at(horizon)
        one, other = (forecasts[self._name(name)].to_numpy() for name in (first, second))
        return compare_forecasts(actual, one, other, horizon=-(-horizon // self.step), loss=loss)

    def confidence_set(
        self, horizon: int = 1, loss: str = "squared", alpha: float = 0.1, draws: int = 1000
    ) -> pd.DataFrame:
        """The model confidence set of Hansen, Lunde and Nason (2011), computed by arch.

        Returns each model's p-value, and whether it is in the set at level `alpha`.
        """
        from arch.bootstrap import MCS

        actual, forecasts = self._at(horizon)
        losses = forecasts.apply(
            lambda f: LOSSES[options.choice("loss", loss, list(LOSSES))](actual, f.to_numpy())
        )
        if losses.isna().any(axis=None):
            raise InputError(f"The {loss} loss is undefined for some of these forecasts.")
        # Models with the same losses stand or fall together.
        twins = {name: next(n for n in losses if losses[n].equals(losses[name])) for name in losses}
        distinct = losses[list(dict.fromkeys(twins.values()))]
        pvalues = pd.Series(1.0, distinct.columns)
        if distinct.shape[1] > 1:
            options.integer("The number of origins", len(losses), 10)
            found = MCS(
                distinct, options.number("alpha", alpha, 0, 1), options.draws(draws), seed=self.seed
            )
            found.compute()
            pvalues = found.pvalues["Pvalue"]
        table = pd.DataFrame({"pvalue": {name: pvalues[twin] for name, twin in twins.items()}})
        return table.assign(included=table["pvalue"] > alpha)

    def summary(self) -> Summary:
        """The accuracy table."""
        facts = {
            "Origins": len(self.forecasts.index.unique("origin")),
            "Problems": len(self.problems),
        }
        return Summary("Backtest", facts, [self.accuracy()])

    def _name(self, name: str) -> str:
        return options.choice("The model", name, list(self.forecasts))

    def _at(self, horizon: int) -> tuple[FloatArray, pd.DataFrame]:
        usable = self.forecasts.notna().all(axis=1) & (
            self.forecasts.index.get_level_values("horizon") == horizon
        )
        if not usable.any():
            raise InputError(f"No origin has a forecast from every model at horizon {horizon}.")
        return self.actual[usable].to_numpy(), self.forecasts[usable.to_numpy()].droplevel(
            "horizon"
        )


def backtest(
    y: Any,
    models: Mapping[str, Model],
    start: int | None = None,
    horizon: int = 1,
    *,
    window: int | None = None,
    step: int = 1,
    target: Any = None,
    random_walk: bool = True,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Backtest:
    r"""Refit models at many origins, and record their forecasts against what followed.

    .. math:: \hat{y}_{T+h} = f(y_1, \dots, y_T), \qquad T = \text{start} + k \, \text{step}

    A model sees only a copy of the past, so its trend, bandwidth and every other choice are made
    afresh at each origin.

    Parameters
    ----------
    y : array_like
        The series.
    models : mapping
        For each name, a function of the past. It returns a model, a fit (arch's too), or a
        function that gives forecasts for a horizon. Forecasts that have dates are matched to the
        outcomes by date. An exception is listed in `problems` as a failure.
    start : int, optional
        The number of observations at the first origin. By default three quarters of them.
    horizon : int
        Forecasts run from 1 to this, as far as there are outcomes.
    window : int, optional
        Fit on this many of the latest observations. By default the window expands.
    step : int
        The distance between origins.
    target : array_like, optional
        What the forecasts are of, if not of `y`: absolute returns, say, when `y` holds returns.
    random_walk : bool
        Add a model that repeats the target's last value.
    seed : int, optional
        For simulated forecasts and the confidence set.
    jobs, scheduler
        As for `parallel`.
    progress : bool
        Show a bar on a terminal.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.log_returns(pr.load_example("sp500")).abs()
    >>> result = pr.backtest(y, {"SETAR": lambda past: pr.SETAR(past, 3)}, step=10, seed=1)
    >>> bool(result.accuracy().loc[(1, "SETAR"), "relative MSE"] < 1)
    True
    """
    sample = as_sample(y)
    sample.require(3, "a backtest")
    outcomes = (
        sample.values
        if target is None
        else sample.align("target", target, single=True).aligned["target"][:, 0]
    )
    if not isinstance(models, Mapping) or not all(map(callable, models.values())):
        raise InputError(
            "models must map names to functions of the past, such as lambda y: pr.SETAR(y, 2)."
        )
    if random_walk and RANDOM_WALK in models:
        raise InputError(f"A model is named {RANDOM_WALK!r}. Rename it, or pass random_walk=False.")
    start = options.integer(
        "start", 3 * len(sample) // 4 if start is None else start, 1, len(sample) - 1
    )
    horizon = options.integer("horizon", horizon, 1, len(sample) - start)
    window = len(sample) if window is None else options.integer("window", window, 1, start)
    origins = np.arange(start, len(sample), options.integer("step", step, 1))
    seed = options.seed(seed)
    task = partial(_forecast_from, sample.series(), dict(models), window, horizon, seed)
    with parallel(jobs, scheduler):
        made = parallel_map(task, origins.tolist(), "Backtest" if progress else None)

    columns = {name: np.concatenate([forecasts[name] for forecasts, _ in made]) for name in models}
    if random_walk:
        columns[RANDOM_WALK] = np.repeat(outcomes[origins - 1], horizon)
    index = pd.MultiIndex.from_product(
        [sample.index[origins - 1], range(1, horizon + 1)], names=["origin", "horizon"]
    )
    positions = np.add.outer(origins, np.arange(horizon)).ravel()
    known = positions < len(sample)
    problems = pd.DataFrame(
        [row for _, rows in made for row in rows], columns=["model", "origin", "kind", "message"]
    )
    for name, failures in problems[problems["kind"] == "failure"].groupby("model"):
        first = (
            f"first at {format_label(failures['origin'].iloc[0])}: {failures['message'].iloc[0]}"
        )
        if len(failures) == len(origins):
            raise InputError(f"{name} failed at every origin, {first}")
        warn(DataWarning(f"{name} failed at {len(failures)} of {len(origins)} origins, {first}"))
    actual = pd.Series(outcomes[positions[known]], index[known], name="actual")
    return Backtest(pd.DataFrame(columns, index)[known], actual, problems, int(step), seed)


def _forecast_from(
    series: pd.Series, models: dict[str, Model], window: int, horizon: int, seed: int, origin: int
) -> tuple[dict[str, FloatArray], list[tuple[Any, ...]]]:
    forecasts, problems, label = {}, [], series.index[origin - 1]
    for name, model in models.items():
        try:
            with collecting_explosions() as explosions:
                fit = model(series.iloc[max(origin - window, 0) : origin].copy())
                fit = fit.fit() if hasattr(fit, "fit") else fit
                forecasts[name] = point_forecasts(
                    fit, series.index, origin, horizon, child_seed(seed, origin)
                )
            warnings = (*_warnings_of(fit), *dict.fromkeys(explosions))
            problems += [(name, label, "warning", text) for text in warnings]
        except (RUnavailableError, MemoryError):
            raise
        except Exception as error:
            forecasts[name] = np.full(horizon, np.nan)
            kind = "" if isinstance(error, PyregimeError) else f"{type(error).__name__}: "
            problems.append((name, label, "failure", f"{kind}{error}"))
    return forecasts, problems


def _warnings_of(fit: Any) -> tuple[str, ...]:
    if getattr(fit, "convergence_flag", 0):
        return ("arch's optimiser did not converge: do not rely on this fit.",)
    return fit.provenance.warnings if hasattr(fit, "provenance") else ()
