"""The models of an analysis, compared on the end of the sample, which none was fitted to."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import PyregimeError
from pyregime.core.sample import as_sample
from pyregime.forecasting.backtest import Backtest, backtest
from pyregime.memory.arfima import ARFIMA
from pyregime.regime_memory.smooth_model import SmoothMemory
from pyregime.regime_memory.threshold_model import ThresholdMemory
from pyregime.threshold.sdar import SDAR
from pyregime.threshold.setar import SETAR
from pyregime.volatility.semifarma import SEMIFARMA
from pyregime.workflows.steps import at_estimates

BLOCK, MOST_ORIGINS = 5, 100
_DRAWS = 1000


def block_means(x: pd.Series, size: int) -> pd.Series:
    """Means of consecutive blocks that end with the series, each under its last label."""
    first = len(x) % size
    means = x.to_numpy()[first:].reshape(-1, size).mean(axis=1)
    return pd.Series(means, x.index[first + size - 1 :: size], name=x.name)


class _Holdout:
    """Forecasts of the next block's mean, from parameters estimated before the first origin."""

    def __init__(self, x: pd.Series, returns: pd.Series | None, seed: int) -> None:
        self.x, self.returns, self.seed = x, returns, seed
        self.size = 1 if returns is None else BLOCK
        self.target = block_means(x, self.size)
        as_sample(self.target).require(80, "an out-of-sample comparison, counted in blocks,")
        self.start = len(self.target) - min(len(self.target) // 4, MOST_ORIGINS)

    def _upto(self, daily: pd.Series, blocks: int) -> pd.Series:
        return daily.iloc[: len(daily) % self.size + blocks * self.size]

    def _held(self, model: Callable[[pd.Series], Any], data: Callable[[int], pd.Series]) -> Any:
        fit = model(data(self.start))
        return lambda blocks: at_estimates(fit, sample=as_sample(data(blocks)))

    def _daily(self, blocks: int) -> pd.Series:
        return self._upto(self.x, blocks)

    def _simulated(self, fit: Any, horizon: int) -> Any:
        return fit.forecast(horizon, "bootstrap", draws=_DRAWS, seed=self.seed)

    def setar(self) -> Callable[[int], float]:
        return lambda blocks: self._simulated(
            SETAR(self._daily(blocks), 2).fit(), self.size
        ).point.mean()

    def arfima(self) -> Callable[[int], float]:
        held = self._held(lambda x: ARFIMA(x, (1, 1)).fit("whittle"), self._daily)
        return lambda blocks: held(blocks).forecast(self.size).point.mean()

    def regime_memory(self, model: Any) -> Callable[[int], float]:
        held = self._held(lambda x: model(x).fit(), self._daily)
        return lambda blocks: self._simulated(held(blocks), self.size).point.mean()

    @cached_property
    def _logs(self) -> pd.Series:
        with np.errstate(divide="ignore"):  # SDAR names a block without a change.
            return np.log(self.target)

    def sdar(self) -> Callable[[int], float]:
        data, back = (self.target, np.asarray) if self.returns is None else (self._logs, np.exp)
        held = self._held(lambda y: SDAR(y).fit(), lambda blocks: data.iloc[:blocks])
        return lambda blocks: back(self._simulated(held(blocks), 1).paths).mean()

    def hygarch(self) -> Callable[[int], float]:
        held = self._held(
            lambda y: SEMIFARMA(y, dist="t").fit(), lambda blocks: self._upto(self.returns, blocks)
        )
        ratio = held(self.start).std_resid.abs().mean()
        return lambda blocks: ratio * np.sqrt(held(blocks).forecast(self.size).variance).mean()


def compare_out_of_sample(x: pd.Series, returns: pd.Series | None, seed: int) -> Backtest:
    """Forecast the mean absolute return of the next five days or, for a series, its next value.

    The origins are the last quarter of the blocks, and at most 100. SETAR is refitted at each;
    the other models keep the parameters of the first. One that cannot be fitted is left out, and
    named in `problems`.
    """
    holdout = _Holdout(x, returns, seed)
    makers: dict[str, Callable[[], Callable[[int], float]]] = {
        "SETAR": holdout.setar,
        "Threshold memory": lambda: holdout.regime_memory(ThresholdMemory),
        "Smooth memory": lambda: holdout.regime_memory(SmoothMemory),
        "ARFIMA": holdout.arfima,
        "SDAR": holdout.sdar,
    }
    if returns is not None:
        makers["HYGARCH"] = holdout.hygarch
    models, left_out = {}, []
    for name, make in makers.items():
        try:
            forecast = make()
            forecast(holdout.start)
            models[name] = _as_model(forecast)
        except PyregimeError as error:
            left_out.append((name, holdout.target.index[holdout.start - 1], "left out", str(error)))
    models["past mean"] = lambda past: lambda horizon: [past.mean()]
    result = backtest(holdout.target, models, holdout.start, seed=seed, jobs=1, progress=False)
    for row in left_out:
        result.problems.loc[len(result.problems)] = row
    return result


def _as_model(forecast: Callable[[int], float]) -> Callable[[pd.Series], Any]:
    return lambda past: lambda horizon: [forecast(len(past))]
