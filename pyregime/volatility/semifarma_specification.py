"""SEMIFARMA's options."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

from pyregime.core import options
from pyregime.memory.arma import check_order
from pyregime.modeling.specification import Specification
from pyregime.volatility.distributions import Distribution
from pyregime.volatility.equations import Equations, Volatility
from pyregime.volatility.trend import DEGREES, Kernel
from pyregime.volatility.variance import LONGEST_TRUNCATION

Trend: TypeAlias = Literal["nadaraya-watson", "local-linear", "constant", "none"]
BandwidthRule: TypeAlias = Literal["plug-in", "cv"]
VarianceStart: TypeAlias = Literal["backcast", "sample"]


@dataclass(frozen=True, kw_only=True)
class SEMIFARMASpecification(Specification):
    """The options of `SEMIFARMA`. The number of `regressors` decides which R routine can run."""

    order: tuple[int, int] = (0, 0)
    volatility: Volatility = "hygarch"
    dist: Distribution = "normal"
    truncation: int = 1000
    differences: int = 0
    trend: Trend = "local-linear"
    kernel: Kernel = "epanechnikov"
    bandwidth: float | BandwidthRule = "plug-in"
    d: float | None = None
    variance_start: VarianceStart = "backcast"
    regressors: int = 0

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> Self:
        spec = super().checked(settings)
        options.integer("truncation", spec.truncation, 1, LONGEST_TRUNCATION)
        options.integer("differences", spec.differences, 0, 1)
        if spec.d is not None:
            options.number("d", spec.d, -0.5, 0.5)
        bandwidth: float | BandwidthRule
        if isinstance(spec.bandwidth, str):
            bandwidth = options.choice("bandwidth", spec.bandwidth, options.of(BandwidthRule))
        else:
            bandwidth = options.number("bandwidth", spec.bandwidth)
        return dataclasses.replace(spec, order=check_order(spec.order), bandwidth=bandwidth)

    @property
    def has_kernel(self) -> bool:
        """Whether the trend is a kernel's."""
        return self.trend in DEGREES

    @property
    def degree(self) -> int | None:
        """Of the polynomials in time that the trend reproduces exactly. None without a trend."""
        return 0 if self.trend == "constant" else DEGREES.get(self.trend)

    def equations(self) -> Equations:
        """The model of the detrended series."""
        pinned = {"mean": 0.0} if self.trend != "constant" else {}
        pinned |= {"d": self.d} if self.d is not None else {}
        pinned |= {"alpha": 1.0} if self.volatility == "figarch" else {}
        return Equations(
            self.order, self.volatility, self.dist, self.truncation, pinned, self.regressors
        )
