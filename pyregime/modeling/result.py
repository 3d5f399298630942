"""What every fitted model offers, in the manner of statsmodels."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pyregime.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    IdentificationWarning,
    PyregimeWarning,
)
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Quantity
from pyregime.core.results import Result, result_class
from pyregime.numerics.inference import normal_critical_value

_DOUBTS = (BoundaryWarning, ConvergenceWarning, IdentificationWarning)


def doubt_about_errors(fit: "ModelResult") -> str:
    """Why a fit does not stand by its own standard errors, or nothing."""
    if any(isinstance(flag, _DOUBTS) for flag in fit.flags()):
        return "The fit itself warns that its standard errors may not hold."
    return ""


def covariance_quantity(
    tolerance: float, disowned: Callable[[Any], str] | None = None, name: str = "covariance"
) -> Quantity:
    """The whole covariance matrix. Off the diagonal, `tolerance` is that of a correlation."""
    return Quantity(
        name,
        rtol=0.0,
        atol=tolerance,
        unit=lambda fit: pd.DataFrame(np.outer(fit.bse, fit.bse), fit.param_names, fit.param_names),
        read=lambda fit: fit.cov_params(),
        disowned=disowned,
        longest_listed=0,
    )


# Two optimisers stop at different points of a flat top: the likelihoods agree far more closely
# than the parameters. Own references differentiate numerically, which limits the errors.
OPTIMUM_PARAMS = Quantity(
    "params", rtol=1e-10, atol=1e-2, unit=lambda fit: fit.bse, statistical=True
)
LLF = Quantity("llf", atol=1e-10, unit=lambda fit: fit.nobs)
OPTIMUM_QUANTITIES = (
    OPTIMUM_PARAMS,
    Quantity("bse", rtol=1e-2, disowned=doubt_about_errors),
    covariance_quantity(2e-2, doubt_about_errors),
    LLF,
)


@result_class
class ModelResult(Result):
    """Base of every fitted model. P-values and intervals use the normal distribution.

    Attributes
    ----------
    estimates : ndarray
        The values of `params`.
    covariance : ndarray
        Their covariance, NaN for a parameter that has no standard error.
    llf : float
        The log-likelihood.
    converged : bool
    """

    estimates: FloatArray
    covariance: FloatArray
    llf: float
    converged: bool = True

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        raise NotImplementedError

    @property
    def df_model(self) -> int:
        """What the information criteria count: every estimated parameter, variances included."""
        return len(self.estimates)

    def _residuals(self) -> FloatArray:
        """One-step errors of the last `nobs` observations."""
        raise NotImplementedError

    def _explosive_part(self) -> str:
        """A sentence that names an equation under which the series grows without bound, if any."""
        return ""

    def _standardized_residuals(self) -> FloatArray:
        """The same, each over its standard deviation."""
        return self._residuals() / self._residuals().std()

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return pd.Series(self.estimates.copy(), self.param_names, name="estimate")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return pd.DataFrame(self.covariance.copy(), self.param_names, self.param_names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.param_names, name="std. error")

    @property
    def tvalues(self) -> pd.Series:
        """Estimates over their standard errors."""
        return (self.params / self.bse).rename("t")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for each parameter being zero."""
        return (2 * special.ndtr(-self.tvalues.abs())).rename("p-value")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals at level ``1 - alpha``, in columns ``lower`` and ``upper``."""
        margin = normal_critical_value(alpha) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 llf + 2 df_model``."""
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``-2 llf + log(nobs) df_model``."""
        return -2 * self.llf + math.log(self.nobs) * self.df_model

    @property
    def resid(self) -> pd.Series:
        """One-step errors, on the series' index."""
        return self.sample.series(self._residuals(), "resid")

    @property
    def std_resid(self) -> pd.Series:
        """One-step errors over their standard deviations."""
        return self.sample.series(self._standardized_residuals(), "std_resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """One-step predictions, on the series' index."""
        return self.sample.series(self.sample.values[-self.nobs :] - self._residuals(), "fitted")

    @property
    def _fitted_lags(self) -> int:
        """The autoregressive and moving-average coefficients, which Ljung and Box's test loses."""
        return sum(name.startswith(("ar.", "ma.")) for name in self.param_names)

    def diagnostics(self, lags: int = 10) -> pd.DataFrame:
        """Test the standardised residuals for autocorrelation, ARCH, normality and independence.

        Each p-value takes the fitted variance as known, which only approximates for a volatility
        model. A test that cannot run has NaN, and the reason in ``note``.
        """
        from pyregime.diagnostics.residual_table import (
            residual_diagnostics,  # It is slow to import.
        )

        return residual_diagnostics(self.std_resid, lags, self._fitted_lags)

    def flags(self) -> Iterator[PyregimeWarning]:
        if not self.converged:
            yield ConvergenceWarning("The optimiser did not converge: do not rely on this fit.")

    def _facts(self) -> dict[str, Any]:
        return {"Log-likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}

    def _tables(self) -> list[pd.DataFrame]:
        interval = self.conf_int().add_suffix(" 95%")
        return [pd.concat([self.params, self.bse, self.tvalues, self.pvalues, interval], axis=1)]
