"""A SmoothMemory model that was fitted by quasi-likelihood."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pyregime.core.errors import (
    BoundaryWarning,
    IdentificationWarning,
    InputError,
    PyregimeWarning,
)
from pyregime.core.results import result_class
from pyregime.engines.dispatch import rerun
from pyregime.regime_memory.fit import RegimeMemoryFit
from pyregime.regime_memory.smooth_search import LOCATION_QUANTILES

_CHI2_95 = 3.841458820694124


@result_class
class SmoothMemoryResult(RegimeMemoryFit):
    """A fitted SmoothMemory model."""


@result_class
class SmoothQMLResult(SmoothMemoryResult):
    """SmoothMemory fitted by quasi-likelihood, or evaluated at given parameters.

    Attributes
    ----------
    llf_at_limits : tuple of float
        The best log-likelihood with gamma at the bottom and at the top of its range. R does not
        find these: for its fits, the native engine judges whether gamma is identified.
    """

    llf_at_limits: tuple[float, ...] = ()

    @property
    def gamma_identified(self) -> bool:
        """Whether a 5% likelihood ratio test rejects both a linear and an abrupt transition."""
        if self.source:
            raise InputError(
                "gamma was not estimated from these data. Ask the fit that gave the parameters "
                "whether it is identified."
            )
        return not self._unrejected

    def flags(self) -> Iterator[PyregimeWarning]:
        if self.is_fixed:
            return
        yield from super().flags()
        if unrejected := self._unrejected:
            affected = "gamma, d_low and d_high" if "nearly linear" in unrejected else "gamma"
            yield IdentificationWarning(
                f"gamma is not identified: a transition that is {' or '.join(unrejected)} fits "
                f"about as well. Do not rely on the standard errors of {affected}."
            )
        ends = np.quantile(self.sample.values[:-1], LOCATION_QUANTILES)
        gap = np.abs(ends - self.process.location).min() / self.sample.values.std()
        if self.options["location"] is None and gap < 1e-6:
            yield BoundaryWarning("The location lies on the edge of the range searched.")

    @cached_property
    def _unrejected(self) -> list[str]:
        # The ratio is chi-squared only if scaled by how much the sandwich exceeds the information.
        filtered = self.process.filter(self.sample.values)
        residuals, in_d = filtered.residuals, filtered.in_d
        inflation = max(np.mean((residuals * in_d) ** 2) / np.mean(in_d**2) / residuals.var(), 1)
        llfs = self.llf_at_limits or rerun(self, engine="native", fixed=None).llf_at_limits
        limits = zip(("nearly linear", "abrupt"), llfs, strict=True)
        return [name for name, llf in limits if 2 * (self.llf - llf) < _CHI2_95 * inflation]

    def _draw_search(self, ax: Any) -> None:
        lagged = np.sort(self.sample.values[:-1])
        ax.plot(lagged, self.process.memory(lagged), color="0.3")
        ax.set(xlabel="Previous value", ylabel="d")
