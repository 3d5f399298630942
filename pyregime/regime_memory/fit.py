"""What every fit of a regime-memory model offers."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import BoundaryWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.results import HypothesisTest, result_class
from pyregime.display import plotting
from pyregime.modeling.simulated import SimulatedModel
from pyregime.regime_memory.equality import equal_memory_test
from pyregime.regime_memory.filter_bank import FilterBank
from pyregime.regime_memory.process import Process
from pyregime.regime_memory.splits import REGIMES, is_high


@result_class
class RegimeMemoryFit(SimulatedModel):
    """A fitted model in which d depends on the previous observation."""

    @property
    def process(self) -> Process:
        """The fitted process."""
        raise NotImplementedError

    @property
    def nobs(self) -> int:
        return len(self.sample) - 1

    @property
    def memory(self) -> pd.Series:
        """The value of d at each observation."""
        return self.sample.series(self._applied.memory(self.sample.values[:-1]), "d")

    @property
    def regimes(self) -> pd.Series:
        """0 where the previous value is at or below the threshold or location, else 1."""
        high = is_high(self.sample.values, self.process.location)
        return self.sample.series(high.astype(np.int64), "regime")

    def equality_test(self, draws: int = 999, seed: int | None = None) -> HypothesisTest:
        """Test ``d_low = d_high`` with `equal_memory_test`."""
        return equal_memory_test(self.sample.series(), draws=draws, seed=seed, engine=self.engine)

    def simulate(
        self,
        nobs: int | None = None,
        *,
        form: str = "ar",
        burn: int = 0,
        lags: int | None = None,
        seed: int | None = None,
    ) -> pd.Series:
        """Draw from the fitted process. The options are those of the model's ``simulate``."""
        nobs = len(self.sample) if nobs is None else nobs
        return self.process.simulate(nobs, form, burn, lags, seed).rename(self.sample.name)

    def plot(self) -> Any:
        """Draw the regimes, d over time, and how the regimes were found. Returns the figure."""
        top, middle, bottom = plotting.panels(3)
        plotting.draw_regimes(top, self.sample.series(), self.regimes, REGIMES)
        middle.sharex(top)
        times = plotting.time_axis(self.memory.index)
        middle.scatter(times, self.memory, 2, "0.4", alpha=0.4, linewidths=0)
        window = max(self.nobs // 100, 5)
        middle.plot(times, self.memory.rolling(window).mean(), label=f"mean of the last {window}")
        middle.set_ylabel("d")
        plotting.legend(middle)
        self._draw_search(bottom)
        return top.figure

    def flags(self) -> Iterator[PyregimeWarning]:
        yield from super().flags()
        for name in ("d_low", "d_high"):
            d = self.params[name]
            if any(abs(d - end) < 1e-6 for end in self.options.get("bounds") or ()):
                yield BoundaryWarning(
                    f"{name} = {d:.4g} lies on an end of its bounds, so the standard errors do "
                    "not hold."
                )

    def _draw_search(self, ax: Any) -> None:
        raise NotImplementedError

    @cached_property
    def _applied(self) -> Process:
        return self.process.on(self.sample.values)

    @cached_property
    def _derivatives(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return residuals_and_slopes(self.sample.values, self._applied)

    def _residuals(self) -> FloatArray:
        return self._derivatives[0]

    def _standardized_residuals(self) -> FloatArray:
        return self._residuals() / self._applied.sigma(self.sample.values[:-1])

    def _continue(self, shocks: FloatArray) -> FloatArray:
        return self._applied.continue_from(self.sample.values, shocks)


def residuals_and_slopes(y: FloatArray, process: Process) -> tuple[FloatArray, FloatArray, Any]:
    """The residuals of a process, and their derivatives in the mean and in d."""
    bank = FilterBank.around(y, process.d_low, process.d_high)
    return bank.evaluate(process.mean, process.memory(y[:-1]))
