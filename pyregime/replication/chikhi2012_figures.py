"""The figures of Chikhi et al. (2012)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, stats

from pyregime.display import plotting
from pyregime.replication.chikhi2012_models import log_prices, mean_fit, returns
from pyregime.replication.study import Figure, Study, canvas

BLUE, ORANGE, _ = plotting.REGIME_COLOURS
LAGS = 350  # About twice the root of the length. The paper gives none.


def _lines(series: dict[str, pd.Series]) -> Any:
    figure, axes = canvas(len(series))
    for ax, (label, x) in zip(axes, series.items(), strict=True):
        ax.plot(x, color=BLUE, linewidth=0.5)
        ax.set_ylabel(label)
    return figure


def _density(x: pd.Series, label: str) -> Any:
    grid = x.mean() + x.std() * np.linspace(-6, 6, 300)
    figure, (ax,) = canvas()
    ax.plot(grid, stats.gaussian_kde(x)(grid), color=BLUE, label="kernel estimate")
    ax.plot(grid, stats.norm.pdf(grid, x.mean(), x.std()), "--", color=ORANGE, label="normal")
    ax.set(xlabel=label, ylabel="Density")
    plotting.legend(ax)
    return figure


def _scatter(study: Study) -> Any:
    x = returns(study).to_numpy()
    figure, (ax,) = canvas()
    ax.scatter(x[:-1], x[1:], 4, BLUE, alpha=0.4, linewidths=0)
    ax.set(xlabel="Previous return, %", ylabel="Return, %")
    return figure


def _autocovariances(x: pd.Series) -> Any:
    centred = (x - x.mean()).to_numpy()
    return signal.correlate(centred, centred)[len(x) - 1 : len(x) + LAGS] / len(x)


def _draw_spectrum(ax: Any, x: pd.Series) -> None:
    weighted = _autocovariances(x) * (1 + np.cos(np.linspace(0, np.pi, LAGS + 1))) / 2
    spectrum = (2 * np.fft.rfft(weighted, 8 * LAGS).real - weighted[0]) / (2 * np.pi)
    ax.plot(np.linspace(0, np.pi, len(spectrum)), spectrum, color=BLUE, linewidth=0.9)
    ax.set(xlabel="Frequency", ylabel="Spectrum")


def _spectrum(study: Study) -> Any:
    figure, (ax,) = canvas()
    _draw_spectrum(ax, returns(study))
    return figure


def _squared_residuals(study: Study) -> Any:
    squares = mean_fit(study).resid ** 2
    covariances = _autocovariances(squares)
    figure, (top, bottom) = canvas(2)
    top.fill_between(np.arange(1, LAGS + 1), covariances[1:] / covariances[0], color=BLUE)
    top.set(xlabel="Lag", ylabel="Autocorrelation")
    _draw_spectrum(bottom, squares)
    return figure


FIGURES = (
    Figure(
        "Figure 1",
        "The log of the Dow Jones, and its returns.",
        lambda study: _lines({"Log price": log_prices(study), "Return, %": returns(study)}),
    ),
    Figure(
        "Figure 2", "The density of returns.", lambda study: _density(returns(study), "Return, %")
    ),
    Figure("Figure 3", "Each return against the one before.", _scatter),
    Figure("Figure 4", f"The spectrum of returns, by Tukey's window on {LAGS} lags.", _spectrum),
    Figure(
        "Figure 5",
        "The residuals of the model in Table 6.",
        lambda study: _lines({"Residual, %": mean_fit(study).resid}),
    ),
    Figure(
        "Figure 6",
        "The density of those residuals.",
        lambda study: _density(mean_fit(study).resid, "Residual, %"),
    ),
    Figure("Figure 7", "The correlogram and spectrum of their squares.", _squared_residuals),
)
