"""Convolution of a long series with a short filter, by FFTs of blocks that fit in cache."""

from typing import Any

import numpy as np
from scipy import fft

from pyregime.core.frozen import FloatArray
from pyregime.numerics.kernels import vector_kernel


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

    def echo(self, gradient: FloatArray) -> Any:
        """The transform of the stretch of a gradient that each block of the series reaches."""
        padded = np.zeros(self.count * self.hop + self.reach)
        padded[: self.nobs] = gradient
        strides = (self.hop * padded.itemsize, padded.itemsize)
        return fft.rfft(np.ndarray((self.count, self.size), buffer=padded, strides=strides))

    def in_weights(self, echo: Any, spectra: Any) -> FloatArray:
        """The gradient in the weights, for a split series or each of a stack of them."""
        summed = (spectra * echo.conj()).sum(axis=-2).conj()
        return fft.irfft(summed, self.size)[..., : self.reach + 1]

    def in_series(self, echo: Any, gain: Any) -> FloatArray:
        """The gradient in the series."""
        return fft.irfft(echo * gain.conj(), self.size)[:, : self.hop].ravel()[: self.nobs]


class Blend:
    """Series whose weighted sums are filtered again and again, so each is transformed only once.

    Before the sample, each has its value in `before`.
    """

    def __init__(self, terms: FloatArray, before: FloatArray, reach: int) -> None:
        self._blocks, self._before = Blocks(terms.shape[1], reach), before
        self._spectra = np.array(list(map(self._blocks.split, terms, before)))

    def filter(self, shares: FloatArray, weights: FloatArray, plus: float) -> FloatArray:
        """The filtered sum of `shares` of the terms, `plus` a constant."""
        parts = self._spectra.view(np.float64).reshape(len(shares), -1)  # Real sums are quicker.
        products = (shares @ parts).view(np.complex128).reshape(self._spectra.shape[1:])
        products *= self._blocks.gain(weights)
        return self._blocks.join(products, plus + weights.sum() * float(shares @ self._before))

    def in_weights(self, gradient: FloatArray) -> FloatArray:
        """From a gradient in the filtered sum, that in the weights for a unit of each term."""
        within = self._blocks.in_weights(self._blocks.echo(gradient), self._spectra)
        return within + self._before[:, None] * gradient.sum()


@vector_kernel
def _overlap(pieces: FloatArray, hop: int, plus: float, out: FloatArray) -> None:
    for block, piece in enumerate(pieces):
        own = out[block * hop : (block + 1) * hop]
        for t in range(len(own)):
            own[t] = piece[t] + plus
        tail = pieces[block - 1][hop:]
        for t in range(min(len(own), len(tail)) if block else 0):
            own[t] += tail[t]
