"""Convolution of a long series with a short filter, by FFTs of blocks that fit in cache."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pyregime.core.frozen import FloatArray


class Blocks:
    """Overlap-add for series of `nobs` values and weights at lags 0 to `reach`."""

    def __init__(self, nobs: int, reach: int) -> None:
        self.nobs, self.reach = nobs, reach
        self.size = 1 << max(4 * reach, 256).bit_length()
        self.hop = self.size - reach
        self.count = -(-nobs // self.hop)

    def gain(self, weights: FloatArray) -> Any:
        """The transform of weights."""
        return fft.rfft(weights, self.size)

    def split(self, values: FloatArray) -> Any:
        """The transform of each block of a series."""
        padded = np.zeros((self.count, self.size))
        whole = (self.count - 1) * self.hop
        padded[:-1, : self.hop] = values[:whole].reshape(-1, self.hop)
        padded[-1, : self.nobs - whole] = values[whole:]
        return fft.rfft(padded)

    def join(self, spectra: Any) -> FloatArray:
        """The filtered series, from the products of `gain` and `split`."""
        pieces = fft.irfft(spectra, self.size)
        pieces[1:, : self.reach] += pieces[:-1, self.hop :]
        return pieces[:, : self.hop].ravel()[: self.nobs]

    def back(self, gradient: FloatArray, gain: Any, spectra: Any) -> tuple[FloatArray, FloatArray]:
        """From a gradient in the filtered series, those in the series and in the weights."""
        padded = np.zeros(self.count * self.hop + self.reach)
        padded[: self.nobs] = gradient
        echo = fft.rfft(sliding_window_view(padded, self.size)[:: self.hop])
        in_weights = fft.irfft((spectra.conj() * echo).sum(axis=0), self.size)[: self.reach + 1]
        echo *= gain.conj()
        return fft.irfft(echo, self.size)[:, : self.hop].ravel()[: self.nobs], in_weights
