"""A regression whose coefficients break: fits, Wald statistics and partitions."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import linalg

from pyregime.breaks.partition import best_partitions
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.long_run import andrews_hac
from pyregime.core.recursive import remaining_ssr, running_ssr
from pyregime.core.regression import LeastSquares, block_diagonal, conditioned, least_squares

COV_TYPES = ("nonrobust", "unequal", "hac")
Breaks = tuple[int, ...]


@dataclass(frozen=True)
class BrokenRegression:
    """`y` on `X`, whose coefficients break, and on any `Z`, whose coefficients do not."""

    y: FloatArray
    X: FloatArray
    Z: FloatArray | None
    shortest: int
    cov_type: str = "nonrobust"
    prewhiten: bool = True

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From an engine's arguments."""
        errors = arguments["cov_type"], arguments["prewhiten"]
        return cls(arguments["y"], arguments["X"], arguments.get("Z"), arguments["trim"], *errors)

    def segments(self, breaks: Sequence[int]) -> list[slice]:
        """The rows of each segment."""
        return [slice(*ends) for ends in itertools.pairwise([0, *breaks, len(self.y)])]

    def design(self, breaks: Sequence[int]) -> FloatArray:
        """A block of X for each segment, and then Z."""
        blocks = block_diagonal(*(self.X[rows] for rows in self.segments(breaks)))
        return blocks if self.Z is None else np.hstack([blocks, self.Z])

    def residuals(self, breaks: Sequence[int]) -> FloatArray:
        """The residuals, which exist even if a segment's columns are collinear."""
        basis = self._basis(breaks)
        return (response := self._centred[1]) - basis @ (basis.T @ response)

    def fit(self, breaks: Sequence[int]) -> tuple[LeastSquares, FloatArray]:
        """The fit and the covariance of its coefficients. Variances divide by the rows."""
        segments, design = self.segments(breaks), self.design(breaks)
        fit = least_squares(design, self.y, "Within a segment, the regressors")
        influence, errors = fit.influence(), fit.residuals
        if self.cov_type != "hac":
            spans = segments if self.cov_type == "unequal" else [slice(None)]
            variances = np.concatenate(
                [np.full(len(errors[s]), np.mean(errors[s] ** 2)) for s in spans]
            )
            return fit, (influence * variances) @ influence.T
        if self.Z is None:
            meat = block_diagonal(*(len(errors[s]) * self.long_run(s, errors) for s in segments))
        else:
            meat = len(errors) * andrews_hac(design * errors[:, None], self.prewhiten)
        return fit, fit.inverse_gram @ meat @ fit.inverse_gram

    def long_run(self, rows: slice, errors: FloatArray) -> FloatArray:
        """The long-run covariance of X times the errors, in one segment."""
        return andrews_hac(self.X[rows] * errors[rows, None], self.prewhiten)

    def sup_f(self, breaks: Sequence[int]) -> float:
        """The Wald statistic of equal coefficients, for each break, scaled as published."""
        fit, covariance = self.fit(breaks)
        count, nobs, size = self.X.shape[1], len(self.y), len(fit.coefficients)
        tested = len(breaks) * count
        contrast = np.eye(tested, size, count) - np.eye(tested, size)
        changes = contrast @ fit.coefficients
        try:
            wald = changes @ np.linalg.solve(contrast @ covariance @ contrast.T, changes)
        except np.linalg.LinAlgError:
            raise InputError("The segments fit exactly, so the breaks cannot be tested.") from None
        return float(wald * (nobs - size) / (nobs * len(breaks)))

    def next_sup_f(self, breaks: Sequence[int]) -> float:
        """The largest statistic for one more break in a segment; 0 if none has room."""
        statistics = [0.0]
        for rows in self.segments(breaks):
            if rows.stop - rows.start >= 2 * self.shortest:
                Z = None if self.Z is None else self.Z[rows]
                own = BrokenRegression(
                    self.y[rows], self.X[rows], Z, self.shortest, self.cov_type, self.prewhiten
                )
                statistics.append(own.sup_f([own.best_addition(())[1]]))
        return max(statistics)

    def best_addition(self, breaks: Sequence[int]) -> tuple[float, int]:
        """The least SSR with one more break, and that break."""
        X, y = self._centred
        ssr = np.full(len(y) + 1, np.inf)
        if self.Z is None and not breaks:
            ssr = running_ssr(X, y) + remaining_ssr(X, y)
        else:
            # The new regressor is X up to the break. What it adds follows from running sums.
            basis, errors = self._basis(breaks), self.residuals(breaks)
            along = np.cumsum(basis[:, :, None] * X[:, None, :], axis=0)
            left = np.cumsum(X[:, :, None] * X[:, None, :], axis=0) - along.mT @ along
            scores = np.cumsum(X * errors[:, None], axis=0)[:, :, None]
            gains = scores.mT @ np.linalg.pinv(left, 1e-10, hermitian=True) @ scores
            ssr[1:] = errors @ errors - gains.ravel()
        for taken in (0, *breaks, len(y)):
            ssr[max(taken - self.shortest + 1, 0) : taken + self.shortest] = np.inf
        return float(ssr.min()), int(ssr.argmin())

    def partitions(self, max_breaks: int) -> tuple[FloatArray, list[Breaks]]:
        """The least SSR and its breaks, for each number of breaks from zero."""
        if self.Z is None:
            return best_partitions(self.X, self.y, self.shortest, max_breaks)
        # Partial change has no exact recursion, so it is improved from several starts.
        everything = best_partitions(
            np.hstack([self.X, self.Z]), self.y, self.shortest, max_breaks
        )[1]
        found: list[Breaks] = [()]
        for count in range(1, max_breaks + 1):
            starts = [everything[count], self._given_z((), count), self._given_z(found[-1], count)]
            found.append(min(map(self._improve, dict.fromkeys(starts)), key=self._ssr))
        return np.array([self._ssr(breaks) for breaks in found]), found

    @cached_property
    def _centred(self) -> tuple[FloatArray, FloatArray]:
        return conditioned(self.X, self.y)

    def _basis(self, breaks: Sequence[int]) -> FloatArray:
        blocks = block_diagonal(*(self._centred[0][rows] for rows in self.segments(breaks)))
        if self.Z is not None:
            both = conditioned(np.hstack([self.X, self.Z]), self.y)[0]
            blocks = np.hstack([blocks, both[:, self.X.shape[1] :]])
        return linalg.orth(blocks, 1e-10)

    def _ssr(self, breaks: Breaks) -> float:
        return float(np.sum(self.residuals(breaks) ** 2))

    def _given_z(self, breaks: Breaks, count: int) -> Breaks:
        """The best partition with Z's coefficients held at their values under `breaks`."""
        assert self.Z is not None
        fit = least_squares(self.design(breaks), self.y, "Within a segment, the regressors")
        rest = self.y - self.Z @ fit.coefficients[-self.Z.shape[1] :]
        return best_partitions(self.X, rest, self.shortest, count)[1][count]

    def _improve(self, breaks: Breaks) -> Breaks:
        while True:
            moves = [self._given_z(breaks, len(breaks))]
            for others in itertools.combinations(breaks, len(breaks) - 1):
                moves.append(tuple(sorted([*others, self.best_addition(others)[1]])))
            best = min(moves, key=self._ssr)
            if self._ssr(best) >= self._ssr(breaks) * (1 - 1e-12):
                return breaks
            breaks = best
