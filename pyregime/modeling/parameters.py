"""A model's parameters: named blocks with bounds, and the one rule for counting them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import BoolArray, FloatArray

_ROUNDING = 1e-9  # An estimate on its bound must be allowed back in.


@dataclass(frozen=True)
class Parameter:
    """One number of a model, or a block of them.

    Attributes
    ----------
    name : str
        The model's mathematics reads it as ``params[name]``.
    lower, upper : float
        Its bounds.
    labels : sequence of str, optional
        For a block, the names of its entries in results. ``params[name]`` is then an array.
    default : float, optional
        The value for a user who leaves it out of `fix` or `simulate`.
    strict : bool
        Whether the bounds themselves are excluded, as 0 is for a variance.
    free : bool
        Whether a fit estimates it. Only then do the information criteria count it.
    listed : bool
        Whether it is in a result's `params`. If not, the result has a field of this name.

    Examples
    --------
    >>> import pyregime as pr
    >>> pr.Parameter("ar", -1, 1, labels=["ar.L1", "ar.L2"]).names
    ('ar.L1', 'ar.L2')
    """

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    labels: Sequence[str] | None = None
    default: float | None = None
    strict: bool = False
    free: bool = True
    listed: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each entry."""
        return (self.name,) if self.labels is None else tuple(self.labels)

    def check(self, name: str, value: float) -> None:
        """Refuse an entry that lies outside the bounds."""
        if self.strict:
            options.number(name, value, self.lower, self.upper)
            return
        floor = self.lower - _ROUNDING * abs(self.lower)
        ceiling = self.upper + _ROUNDING * abs(self.upper)
        if not floor <= value <= ceiling:
            raise InputError(
                f"{name} must lie between {self.lower:g} and {self.upper:g}, not {value:g}."
            )


class Parameters:
    """The blocks of one model, laid end to end in a vector. Those that are listed come first.

    `concentrated` counts what a fit also estimates but no block holds, such as an error variance.
    """

    def __init__(self, blocks: Iterable[Parameter], concentrated: int = 0) -> None:
        self.blocks = tuple(sorted(blocks, key=lambda block: not block.listed))
        self.concentrated = concentrated
        self.names = [name for block in self.blocks for name in block.names]
        if len(set(self.names)) < len(self.names):
            repeated = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(
                f"Two parameters would be named {repeated!r}. If one is a regressor, rename it."
            )

    @cached_property
    def places(self) -> dict[str, int | slice]:
        """Where each block lies in the vector."""
        starts = itertools.accumulate((len(block.names) for block in self.blocks), initial=0)
        return {
            block.name: start if block.labels is None else slice(start, start + len(block.names))
            for block, start in zip(self.blocks, starts, strict=False)
        }

    @cached_property
    def listed(self) -> list[str]:
        """The names in a result's `params`."""
        return [name for block in self.blocks if block.listed for name in block.names]

    @cached_property
    def free(self) -> BoolArray:
        """Which entries a fit estimates."""
        return np.array([block.free for block in self._by_entry], dtype=bool)

    @cached_property
    def limits(self) -> FloatArray:
        """A row of lower bounds and a row of upper ones."""
        return np.array([(block.lower, block.upper) for block in self._by_entry]).T

    @property
    def count(self) -> int:
        """What the information criteria count."""
        return int(self.free.sum()) + self.concentrated

    def at(self, vector: Any) -> "Values":
        """Name the entries of a whole vector."""
        return Values(self, np.array(vector, dtype=np.float64))

    def pack(self, **blocks: Any) -> "Values":
        """Values from one argument for each block."""
        return self.at(np.hstack([blocks[block.name] for block in self.blocks]))

    def read(self, params: Any) -> "Values":
        """Check a user's values, given in order, by entry or by block."""
        if hasattr(params, "keys"):
            params = dict(self._entries(params))
        entries = list(zip(self.names, self._by_entry, strict=True))
        defaults = {name: block.default for name, block in entries if block.default is not None}
        vector = options.parameters(params, self.names, defaults)
        for (name, block), value in zip(entries, vector, strict=True):
            block.check(name, value)
        return self.at(vector)

    @property
    def _by_entry(self) -> list[Parameter]:
        return [block for block in self.blocks for _ in block.names]

    def _entries(self, params: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
        blocks = {block.name: block for block in self.blocks if block.labels is not None}
        for key, value in params.items():
            if key in blocks and (key not in self.names or np.ndim(value)):
                names = blocks[key].names
                given = options.sequence(key, np.ravel(value).tolist(), len(names))
                yield from zip(names, given, strict=True)
            else:
                yield str(key), value


class Values(Mapping[str, Any]):
    """A value for every parameter. Each name gives a number, or an array for a block."""

    def __init__(self, parameters: Parameters, vector: FloatArray) -> None:
        self.parameters, self.vector = parameters, vector

    def __getitem__(self, name: str) -> Any:
        return self.vector[self.parameters.places[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self.parameters.places)

    def __len__(self) -> int:
        return len(self.parameters.blocks)

    def __repr__(self) -> str:
        return repr(dict(self))

    @property
    def listed(self) -> FloatArray:
        """The entries that are in a result's `params`."""
        return self.vector[: len(self.parameters.listed)]
