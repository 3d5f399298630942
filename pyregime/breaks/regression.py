"""A regression whose coefficients break: fits, Wald statistics and partitions."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from scipy import linalg

from pyregime.breaks.partition import Breaks, Partitions, best_partitions
from pyregime.breaks.rounding import TIED, first_least, rounding_variance
from pyregime.core.frozen import FloatArray
from pyregime.numerics.long_run import andrews_hac_root
from pyregime.numerics.recursive import remaining_ssr, running_ssr
from pyregime.numerics.regression import (
    COLLINEAR,
    block_diagonal,
    conditioned,
    least_squares,
)

BreakCovType: TypeAlias = Literal["nonrobust", "robust", "unequal", "hac"]


class Conditioned(NamedTuple):
    """The data, centred and scaled so that every fit keeps its residuals."""

    y: FloatArray
    X: FloatArray
    Z: FloatArray


class Scores(NamedTuple):
    """Rows that share one long-run covariance, their regressors, and a basis of those."""

    rows: slice
    regressors: FloatArray
    basis: FloatArray


class BrokenFit(NamedTuple):
    """The coefficients of X in each segment and then those of Z, with their covariance."""

    coefficients: FloatArray
    covariance: FloatArray
    inverse_gram: FloatArray


class Addition(NamedTuple):
    """The best place for one more break, and the SSR with it."""

    ssr: float
    position: int


def orthonormal(columns: FloatArray) -> FloatArray:
    """A basis of conditioned columns, which may be collinear."""
    return linalg.orth(columns, COLLINEAR)


def shortest_solution(columns: FloatArray, response: FloatArray) -> FloatArray:
    """Coefficients of conditioned columns, with none for what is only rounding error."""
    return linalg.pinv(columns, atol=COLLINEAR * len(columns) ** 0.5) @ response


def _gains_from_a_break(X: FloatArray, basis: FloatArray, errors: FloatArray) -> FloatArray:
    """For each row, what a break after it takes off the SSR of a fit on `basis`.

    The new regressor is X up to the break, so that its moments are running sums.
    """
    along_basis = np.cumsum(basis[:, :, None] * X[:, None, :], axis=0)
    moments = np.cumsum(X[:, :, None] * X[:, None, :], axis=0)
    unexplained = moments - along_basis.mT @ along_basis
    scores = np.cumsum(X * errors[:, None], axis=0)[:, :, None]
    return (scores.mT @ np.linalg.pinv(unexplained, COLLINEAR, hermitian=True) @ scores).ravel()


@dataclass(frozen=True)
class BrokenRegression:
    """`y` on `X`, whose coefficients break, and on any `Z`, whose coefficients do not."""

    y: FloatArray
    X: FloatArray
    Z: FloatArray | None
    shortest: int
    cov_type: BreakCovType = "nonrobust"
    prewhiten: bool = True
    inherited_rounding: float = 0.0

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From an engine's arguments."""
        return cls(
            y=arguments["y"],
            X=arguments["X"],
            Z=arguments.get("Z"),
            shortest=arguments["trim"],
            cov_type=arguments["cov_type"],
            prewhiten=arguments["prewhiten"],
        )

    @cached_property
    def regressors(self) -> FloatArray:
        """X and then Z."""
        return self.X if self.Z is None else np.hstack([self.X, self.Z])

    @cached_property
    def rounding(self) -> float:
        """The mean squared residual of an exact fit. A segment has that of the whole series."""
        return self.inherited_rounding or rounding_variance(self.y, self.regressors)

    @cached_property
    def centred(self) -> Conditioned:
        """The data, conditioned. A constant in Z cannot take up the level of X, which breaks."""
        both, y = conditioned(self.regressors, self.y)
        X = both if self.Z is None else conditioned(self.X, self.y)[0]
        return Conditioned(y, X, both[:, X.shape[1] :])

    def segments(self, breaks: Sequence[int]) -> list[slice]:
        """The rows of each segment."""
        return [slice(*ends) for ends in itertools.pairwise([0, *breaks, len(self.y)])]

    def within(self, rows: slice) -> Self:
        """The same regression on some of its rows."""
        Z = None if self.Z is None else self.Z[rows]
        return dataclasses.replace(
            self, y=self.y[rows], X=self.X[rows], Z=Z, inherited_rounding=self.rounding
        )

    def divisible_segments(self, breaks: Sequence[int]) -> list[Self]:
        """The regression in each segment that has room for another break."""
        roomy = (s for s in self.segments(breaks) if s.stop - s.start >= 2 * self.shortest)
        return [self.within(rows) for rows in roomy]

    def blocks(self, columns: FloatArray, breaks: Sequence[int]) -> FloatArray:
        """A copy of the columns for each segment, which is zero outside it."""
        return block_diagonal(*(columns[rows] for rows in self.segments(breaks)))

    def design(self, breaks: Sequence[int]) -> FloatArray:
        """A block of X for each segment, and then Z."""
        blocks = self.blocks(self.X, breaks)
        return blocks if self.Z is None else np.hstack([blocks, self.Z])

    def centred_design(self, breaks: Sequence[int]) -> FloatArray:
        """`design`, of the conditioned data."""
        return np.hstack([self.blocks(self.centred.X, breaks), self.centred.Z])

    def residuals(self, breaks: Sequence[int]) -> FloatArray:
        """The residuals, which exist even if a segment's columns are collinear."""
        return self._left_by(self._basis(breaks))

    def ssr(self, breaks: Sequence[int]) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self.residuals(breaks) ** 2))

    def fit(self, breaks: Sequence[int]) -> BrokenFit:
        """The fit at some breaks. Variances divide by the rows."""
        fit = least_squares(self.design(breaks), self.y, "Within a segment, the regressors")
        basis, influence = self._basis(breaks), fit.influence()
        root = self._noise_root(breaks, basis) @ (influence @ basis).T
        # Where the fit is exact, neither a coefficient nor its error may be rounding alone.
        blur = self.rounding * np.sum(influence**2, axis=1)
        certain = np.sum(root**2, axis=0) <= blur
        root[:, certain] = 0.0
        nil = certain & (fit.coefficients**2 <= len(self.y) * blur)
        coefficients = np.where(nil, 0.0, fit.coefficients)
        return BrokenFit(coefficients, root.T @ root, fit.inverse_gram)

    def variance(self, errors: FloatArray) -> float:
        """The mean square of some residuals; zero if they are rounding error."""
        mean_square = float(np.mean(errors**2))
        return mean_square if mean_square > self.rounding else 0.0

    def row_variances(self, errors: FloatArray) -> FloatArray:
        """White's variance for each row: its squared residual, or zero for rounding error."""
        return np.where(errors**2 > self.rounding, errors**2, 0.0)

    def segment_scores(self, rows: slice) -> Scores:
        """X in one segment."""
        return Scores(rows, self.X[rows], orthonormal(self.centred.X[rows]))

    def long_run_root(self, scores: Scores, errors: FloatArray, weights: FloatArray) -> FloatArray:
        """A matrix whose cross-product is the HAC covariance of ``weights.T @ errors[rows]``."""
        rows, regressors, basis = scores
        root = andrews_hac_root(
            basis * errors[rows, None], basis.T @ regressors, self.prewhiten, self.rounding
        )
        return math.sqrt(len(basis)) * root @ (basis.T @ weights)

    def sup_f(self, breaks: Sequence[int]) -> float:
        """The Wald statistic of equal coefficients, for each break, scaled as published.

        A change that the regressors cannot identify adds nothing, and neither does equality
        between segments that fit exactly. A difference between such segments makes it infinite.
        """
        basis, unbroken = self._basis(breaks), self._basis(())
        nobs, size = basis.shape
        if size in (nobs, unbroken.shape[1]):
            return 0.0
        # The directions that the breaks add to the fit stand for the changes in the coefficients.
        added = np.linalg.svd(unbroken.T @ basis).Vh[unbroken.shape[1] :].T
        # Rows of zeros give the decomposition an axis for every direction, noisy or not.
        root = np.vstack([self._noise_root(breaks, basis) @ added, 0 * added])
        _, spreads, axes = np.linalg.svd(root, full_matrices=False)
        changes = axes @ added.T @ (basis.T @ self.centred.y)
        noisy = spreads**2 > self.rounding
        if np.sum(changes[~noisy] ** 2) > nobs * self.rounding:
            return math.inf
        wald = np.sum((changes[noisy] / spreads[noisy]) ** 2)
        return float(wald * (nobs - size) / (nobs * len(breaks)))

    def next_sup_f(self, breaks: Sequence[int]) -> float:
        """The largest statistic for one more break in a segment; 0 if none has room."""
        segments = self.divisible_segments(breaks)
        return max((own.sup_f([own.best_addition().position]) for own in segments), default=0.0)

    def best_addition(self, breaks: Sequence[int] = ()) -> Addition:
        """The break that lowers the SSR most, beside those given."""
        y, X, _ = self.centred
        ssr, slack = np.full(len(y) + 1, np.inf), self.rounding
        if self.Z is None and not breaks:
            ssr = running_ssr(X, y) + remaining_ssr(X, y)
        else:
            basis = self._basis(breaks)
            errors = self._left_by(basis)
            ssr[1:] = errors @ errors - _gains_from_a_break(X, basis, errors)
            slack += TIED * float(errors @ errors)
        for taken in (0, *breaks, len(y)):
            ssr[max(taken - self.shortest + 1, 0) : taken + self.shortest] = np.inf
        best = first_least(ssr, slack)
        return Addition(float(ssr[best]), best)

    def partitions(self, max_breaks: int) -> Partitions:
        """The least SSR and its breaks, for each number of breaks from zero."""
        if self.Z is None:
            return best_partitions(self.X, self.y, self.shortest, max_breaks, self.rounding)
        # Partial change has no exact recursion, so it is improved from several starts.
        everything = self._all_breaking(max_breaks)
        found: list[Breaks] = [()]
        for count in range(1, max_breaks + 1):
            starts = [self._given_z(self._z_coefficients(b), count) for b in ((), found[-1])]
            starts += [self._iterated(count, everything), *everything[count : count + 1]]
            found.append(self._best([self._improve(start) for start in dict.fromkeys(starts)]))
        return Partitions(np.array([self.ssr(breaks) for breaks in found]), found)

    def iterated_partitions(self, max_breaks: int) -> list[Breaks]:
        """Where Bai and Perron's (2003) iteration for partial change ends, from no break on."""
        everything = self._all_breaking(max_breaks)
        return [(), *(self._iterated(count, everything) for count in range(1, max_breaks + 1))]

    def _basis(self, breaks: Sequence[int]) -> FloatArray:
        return orthonormal(self.centred_design(breaks))

    def _left_by(self, basis: FloatArray) -> FloatArray:
        return self.centred.y - basis @ (basis.T @ self.centred.y)

    def _noise_root(self, breaks: Sequence[int], basis: FloatArray) -> FloatArray:
        """A matrix whose cross-product is the covariance of ``basis.T @ y``.

        Unlike the covariance itself, it tells a very small variance from none.
        """
        errors = self._left_by(basis)
        if self.cov_type == "hac":
            parts = self._scores(breaks, basis)
            return np.vstack([self.long_run_root(own, errors, basis[own.rows]) for own in parts])
        if self.cov_type == "robust":
            return np.sqrt(self.row_variances(errors))[:, None] * basis
        spans = self.segments(breaks if self.cov_type == "unequal" else ())
        variances = np.repeat(self._variances(errors, spans), [s.stop - s.start for s in spans])
        return np.sqrt(variances)[:, None] * basis

    def _variances(self, errors: FloatArray, spans: list[slice]) -> list[float]:
        return [self.variance(errors[rows]) for rows in spans]

    def _scores(self, breaks: Sequence[int], basis: FloatArray) -> list[Scores]:
        if self.Z is None:
            return [self.segment_scores(rows) for rows in self.segments(breaks)]
        return [Scores(slice(None), self.design(breaks), basis)]

    def _best(self, candidates: list[Breaks]) -> Breaks:
        ordered = sorted(set(candidates))
        return ordered[first_least(np.array([self.ssr(b) for b in ordered]), self.rounding)]

    def _all_breaking(self, max_breaks: int) -> list[Breaks]:
        """The best partitions if Z broke too; none if a segment could not fit so much."""
        if self.shortest <= self.regressors.shape[1]:
            return []
        found = best_partitions(self.regressors, self.y, self.shortest, max_breaks, self.rounding)
        return found.breaks

    def _z_coefficients(self, breaks: Breaks) -> FloatArray:
        y, X, Z = self.centred
        own = orthonormal(self.blocks(X, breaks))
        return shortest_solution(Z - own @ (own.T @ Z), y - own @ (own.T @ y))

    def _given_z(self, coefficients: FloatArray, count: int) -> Breaks:
        """The best partition with the conditioned Z's coefficients held."""
        y, X, Z = self.centred
        rest = y - Z @ coefficients
        return best_partitions(X, rest, self.shortest, count, self.rounding).breaks[count]

    def _iterated(self, count: int, everything: list[Breaks]) -> Breaks:
        """Dates and Z's coefficients, each in turn given the other."""
        coefficients = self._z_coefficients(())
        if everything:
            y, X, Z = self.centred
            pieces = [(np.hstack([X[s], Z[s]]), y[s]) for s in self.segments(everything[count])]
            slopes = [shortest_solution(*piece)[: X.shape[1]] for piece in pieces]
            explained = self.blocks(X, everything[count]) @ np.concatenate(slopes)
            coefficients = shortest_solution(Z, y - explained)
        visited: list[Breaks] = []
        while (breaks := self._given_z(coefficients, count)) not in visited:
            visited.append(breaks)
            coefficients = self._z_coefficients(breaks)
        return breaks

    def _improve(self, breaks: Breaks) -> Breaks:
        visited = set()
        while breaks not in visited:
            visited.add(breaks)
            moves = [breaks, self._given_z(self._z_coefficients(breaks), len(breaks))]
            for others in itertools.combinations(breaks, len(breaks) - 1):
                moves.append(tuple(sorted([*others, self.best_addition(others).position])))
            breaks = self._best(moves)
        return breaks
