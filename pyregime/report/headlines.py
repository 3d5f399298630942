"""Each kind of result in one line."""

from functools import singledispatch

from pyregime.breaks.result import BreakResult
from pyregime.core.results import HypothesisTest
from pyregime.diagnostics.bds import BDSTest
from pyregime.diagnostics.unit_root_engines import UnitRootTest
from pyregime.display.summary import format_value
from pyregime.forecasting.backtest_result import Backtest
from pyregime.memory.estimate import MemoryEstimate
from pyregime.memory.qu import QuTest
from pyregime.modeling.result import ModelResult
from pyregime.regime_memory.fit import RegimeMemoryFit
from pyregime.threshold.setar_result import SETARResult


def format_pvalue(pvalue: float) -> str:
    """Write a p-value without the digits that no asymptotic test can support."""
    return "p < 0.0001" if 0 <= pvalue < 1e-4 else f"p = {pvalue:.4f}"


@singledispatch
def headline(result: object) -> str:
    """The numbers that a reader looks for first."""
    raise NotImplementedError(type(result).__name__)


@headline.register
def _memory(result: MemoryEstimate) -> str:
    return f"d = {result.d:.3f} (s.e. {result.se:.3f}, {result.m} frequencies)"


@headline.register
def _test(result: HypothesisTest | QuTest | UnitRootTest) -> str:
    return f"statistic {result.statistic:.2f}, {format_pvalue(result.pvalue)}"


@headline.register
def _setar(result: SETARResult) -> str:
    thresholds = " and ".join(f"{value:.4g}" for value in result.thresholds)
    return f"threshold {thresholds}, {(result.regimes == 0).mean():.0%} in the low regime"


@headline.register
def _breaks(result: BreakResult) -> str:
    return f"breaks after {format_value(tuple(result.dates))}" if result.breaks else "no break"


@headline.register
def _regime_memory(result: RegimeMemoryFit) -> str:
    process = result.process
    return f"d = {process.d_low:.3f} below {process.location:.4g}, {process.d_high:.3f} above"


@headline.register
def _model(result: ModelResult) -> str:
    shown = result.params.drop(["mean", "omega", "sigma", "sigma2"], errors="ignore")
    return ", ".join(f"{name} = {value:.3g}" for name, value in shown.items())


@headline.register
def _bds(result: BDSTest) -> str:
    return f"statistic {result.statistic.iloc[0, 0]:.2f}, {format_pvalue(result.pvalue.iloc[0, 0])}"


@headline.register
def _backtest(result: Backtest) -> str:
    errors = result.accuracy().loc[1, "relative MSE"]
    return f"lowest MSE: {errors.idxmin()}, {errors.min():.2f} of the random walk's"
