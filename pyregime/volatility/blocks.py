"""Convolution of a long series with a short filter, by FFTs of blocks that fit in cache."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pyregime.core.frozen import FloatArray
from pyregime.core.kernels import vector_kernel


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

    def split(self, values: FloatArray, less: float) -> Any:
        """The transform of each block of a series `less` a constant."""
        padded = np.zeros((self.count, self.size))
        whole = (self.count - 1) * self.hop
        np.subtract(values[:whole].reshape(-1, self.hop), less, out=padded[:-1, : self.hop])
        padded[-1, : self.nobs - whole] = values[whole:] - less
        return fft.rfft(padded)

    def join(self, spectra: Any, plus: float, out: FloatArray | None = None) -> FloatArray:
        """The filtered series `plus` a constant, from the products of `gain` and `split`."""
        out = np.empty(self.nobs) if out is None else out
        _overlap(fft.irfft(spectra, self.size), self.hop, plus, out)
        return out

    def back(self, gradient: FloatArray, gain: Any, spectra: Any) -> tuple[FloatArray, FloatArray]:
        """From a gradient in the filtered series, those in the series and in the weights."""
        padded = np.zeros(self.count * self.hop + self.reach)
        padded[: self.nobs] = gradient
        echo = fft.rfft(sliding_window_view(padded, self.size)[:: self.hop])
        in_weights = fft.irfft(_correlate(echo, spectra, gain), self.size)[: self.reach + 1]
        return fft.irfft(echo, self.size)[:, : self.hop].ravel()[: self.nobs], in_weights


@vector_kernel
def _overlap(pieces: FloatArray, hop: int, plus: float, out: FloatArray) -> None:
    for block, piece in enumerate(pieces):
        own = out[block * hop : (block + 1) * hop]
        for t in range(len(own)):
            own[t] = piece[t] + plus
        tail = pieces[block - 1][hop:]
        for t in range(min(len(own), len(tail)) if block else 0):
            own[t] += tail[t]


@vector_kernel
def _correlate(echo: Any, spectra: Any, gain: Any) -> Any:
    """Sum ``echo * conj(spectra)`` over the blocks, then multiply `echo` by ``conj(gain)``."""
    total = np.zeros(len(gain), np.complex128)
    for block, row in enumerate(echo):
        other = spectra[block]
        for k in range(len(gain)):
            total[k] += row[k] * other[k].conjugate()
            row[k] *= gain[k].conjugate()
    return total
