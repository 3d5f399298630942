"""What fitted SETAR and LSTAR models share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import PyregimeWarning
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.modeling.result import ModelResult
from pyregime.threshold.dynamics import Dynamics
from pyregime.threshold.impulse import generalised_response
from pyregime.threshold.setar_design import SETARDesign


@result_class
class RegimeAutoregression(ModelResult):
    """A fitted autoregression with regimes."""

    @property
    def dynamics(self) -> Dynamics:
        """The fitted equations."""
        return self.model.dynamics(self._values)

    @property
    def design(self) -> SETARDesign:
        """The regressions behind the fit."""
        return self.model.design

    @property
    def nobs(self) -> int:
        return len(self.sample) - self.design.presample

    @property
    def sigma2(self) -> float:
        """The error variance: the sum of squares over the residual degrees of freedom."""
        return self.model.sigma2(self._values)

    @property
    def regimes(self) -> pd.Series:
        """The regime of each observation, from 0 for the lowest."""
        regimes = np.searchsorted(self.dynamics.thresholds, self.design.states)
        return self.sample.series(regimes, "regime")

    def impulse_response(
        self,
        horizon: int,
        shock: float = 1.0,
        *,
        draws: int = 5000,
        seed: int | None = None,
        threshold_variable: Any = None,
    ) -> pd.DataFrame:
        r"""The generalised impulse response of Koop, Pesaran and Potter (1996).

        .. math::
            E[y_{t+h} \mid \varepsilon_t = \delta, \Omega_{t-1}] - E[y_{t+h} \mid \Omega_{t-1}]

        Histories are drawn from the sample, and the other errors from the residuals. Regressors
        and an outside threshold variable follow the paths that they took after each history.

        Parameters
        ----------
        horizon : int
        shock : float
            :math:`\delta`, in standard deviations of the error. Its sign and size both matter.
        draws : int
            The number of histories drawn for each regime.
        seed : int, optional
        threshold_variable : float or array_like, optional
            In place of an outside variable's observed path: the value that sets the regime in each
            period after the shock, or one value for them all.

        Returns
        -------
        pandas.DataFrame
            From horizon 0: a column for each starting regime, and ``all``, their weighted mean.
        """
        regimes = self.regimes.to_numpy()
        return generalised_response(
            self.model, self._values, regimes, horizon, shock, draws, seed, threshold_variable
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the series, coloured by regime, and return the axes."""
        ax = plotting.axes(ax)
        plotting.draw_regimes(ax, self.sample.series(), self.regimes, self.design.regime_names)
        for threshold in self.dynamics.thresholds if self.design.variable == "level" else ():
            ax.axhline(threshold, color="0.2", linestyle="--", linewidth=0.8)
        return ax

    def flags(self) -> Iterator[PyregimeWarning]:
        yield from super().flags()
        if not self.is_fixed:
            yield from self._sparseness_flags()

    @property
    def _fitted_lags(self) -> int:
        return max(self.design.order)

    @property
    def _threshold_variable(self) -> str:
        design = self.design
        outside = self.sample.columns.get("z", ("z",))[0]
        source = {"level": "y", "momentum": "change in y", "outside": outside}[design.variable]
        return f"{source}[t-{design.delay}]"
