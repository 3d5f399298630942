"""What both ways of fitting ThresholdMemory offer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.memory.fractional import difference, fractional_autocovariance
from pyregime.modeling.forecast import Forecast, future_index, simulation_shape
from pyregime.modeling.simulated import FORECAST_METHODS
from pyregime.regime_memory.fit import RegimeMemoryFit
from pyregime.regime_memory.process import Process
from pyregime.regime_memory.splits import REGIMES

PARAMETERS = ("mean", "d_low", "d_high", "threshold", "sigma_low", "sigma_high")


def threshold_process(estimates: Sequence[float] | FloatArray) -> Process:
    """The process with the given `PARAMETERS`."""
    mean, d_low, d_high, threshold, sigma_low, sigma_high = map(float, estimates)
    return Process(mean, d_low, d_high, np.inf, threshold, sigma_low, sigma_high)


@result_class
class ThresholdMemoryResult(RegimeMemoryFit):
    """A fitted ThresholdMemory model."""

    @property
    def param_names(self) -> list[str]:
        return list(PARAMETERS)

    @property
    def process(self) -> Process:
        return threshold_process(self.estimates)

    @property
    def threshold(self) -> float:
        """The threshold. If searched, it is the largest lagged value in the low regime."""
        return self.process.location

    @property
    def df_model(self) -> int:
        given = self.options["threshold"] is not None
        return len(PARAMETERS) - given - (self.options["memory"] != "both")

    def autocovariance(self, lags: int, *, unit_variance: bool = False) -> pd.Series:
        r"""The papers' autocovariance: the two regimes' own, mixed by their shares :math:`N_i`.

        .. math::
            \gamma(\tau) = \sum_i N_i \, \sigma_i^2 \frac{\Gamma(1 - 2d_i) \, \Gamma(\tau + d_i)}
                {\Gamma(d_i) \, \Gamma(1 - d_i) \, \Gamma(\tau + 1 - d_i)}

        It is a heuristic, not the autocovariance of the process. A white-noise regime counts at
        lag 0 only. `unit_variance` sets each :math:`\sigma_i` to 1, as the papers print it.
        """
        count = options.integer("lags", lags, 0, 10_000_000) + 1
        process, high = self.process, float(self.regimes.mean())
        if max(process.d_low, process.d_high) >= 0.5:
            raise InputError("A regime has d of 0.5 or more, so it has no autocovariance.")
        sigmas = (1, 1) if unit_variance else (process.sigma_low, process.sigma_high)
        parts = zip((1 - high, high), sigmas, (process.d_low, process.d_high), strict=True)
        total = sum(n * sigma**2 * fractional_autocovariance(d, count) for n, sigma, d in parts)
        return pd.Series(total, name="autocovariance").rename_axis("lag")

    def regime_forecasts(self, horizon: int) -> pd.DataFrame:
        """The forecast of Dufrénot et al. (2008): each regime continued from its own observations.

        Each is fractional noise about its own mean. The paper adds the two, which doubles the
        level; ``combined`` weights them by the regimes' shares.
        """
        simulation_shape(2, horizon)
        regimes, forecasts = self.regimes.to_numpy(), {}
        for number, name in enumerate(REGIMES):
            own, d = self.sample.values[1:][regimes == number], self.params[f"d_{name}"]
            if not len(own):
                raise InputError(f"The {name} regime has no observations to forecast from.")
            shocks = np.append(difference(own - own.mean(), d), np.zeros(horizon))
            forecasts[name] = own.mean() + difference(shocks, -d)[-horizon:]
        table = pd.DataFrame(forecasts, future_index(self.sample.index, horizon))
        return table.assign(combined=table @ [1 - regimes.mean(), regimes.mean()])

    def forecast(
        self,
        horizon: int,
        method: str = "monte-carlo",
        *,
        draws: int = 10_000,
        seed: int | None = None,
    ) -> Forecast:
        """Forecast as other models do or, with ``method="regime-wise"``, by `regime_forecasts`."""
        if options.choice("method", method, (*FORECAST_METHODS, "regime-wise")) == "regime-wise":
            combined = self.regime_forecasts(horizon)["combined"].to_numpy()
            return Forecast(self.sample, method, combined).made_by(self)
        return super().forecast(horizon, method, draws=draws, seed=seed)
