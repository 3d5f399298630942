"""Checks on options. Each returns a plain Python value, fit for provenance and for R."""

import inspect
import math
import numbers
import secrets
import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from pyregime.core.errors import InputError

Word = TypeVar("Word", bound=str)

MOST_DRAWS = 1_000_000
LARGEST_SEED = 2**31 - 1  # R's integers have 32 bits.


def integer(name: str, value: Any, minimum: int, maximum: int | None = None) -> int:
    """Check a whole number in a closed range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    whole = int(value)
    if whole < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {whole}.")
    if maximum is not None and whole > maximum:
        raise InputError(f"{name} must be at most {maximum}, not {whole}.")
    return whole


def number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """Check a finite number in an open range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not above < float(value) < below:
        limits = [f"above {above:g}"] * (above > -math.inf)
        limits += [f"below {below:g}"] * (below < math.inf)
        raise InputError(f"{name} must be {' and '.join(limits)}, not {value}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Check a switch, so that a string such as "no" is not read as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def of(literal: Any) -> tuple[Any, ...]:
    """The values of a ``Literal`` type."""
    return typing.get_args(literal)


def choice(name: str, value: Any, allowed: Sequence[Word]) -> Word:
    """Check one of a few words."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return allowed[allowed.index(value)]


def sequence(name: str, value: Any, length: int) -> tuple[Any, ...]:
    """Check that an option holds a given number of items."""
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != length:
        raise InputError(f"{name} must hold {length} values, not {value!r}.")
    return tuple(value)


def interval(name: str, value: Any, lowest: float, highest: float) -> tuple[float, float]:
    """Check a (lower, upper) pair inside a closed range."""
    lower, upper = (number(name, end) for end in sequence(name, value, 2))
    if not lowest <= lower < upper <= highest:
        raise InputError(
            f"{name} must be (lower, upper) with {lowest:g} <= lower < upper <= {highest:g}, "
            f"not {value!r}."
        )
    return lower, upper


def seed(value: Any) -> int:
    """Check a seed, or draw one, so that every random result can be repeated."""
    if value is None:
        return secrets.randbelow(LARGEST_SEED)
    return integer("seed", value, 0, LARGEST_SEED)


def draws(value: Any) -> int:
    """Check a number of bootstrap draws."""
    return integer("draws", value, 1, MOST_DRAWS)


def within_limit(what: str, size: float, limit: float) -> None:
    """Refuse work that is far beyond any real use, before it starts."""
    if size > limit:
        raise InputError(f"{what} is {size:,.0f}; the limit is {limit:,.0f}.")


def within_design_limit(nobs: int, terms: int) -> None:
    """Refuse a regression whose design alone would take 1.6 GB."""
    within_limit("The length of the series times the number of terms", nobs * terms, 200_000_000)


def parameters(
    params: Any, names: Sequence[str], defaults: Mapping[str, float] | None = None
) -> tuple[float, ...]:
    """Put a model's parameters, given by name or in order, in order."""
    if hasattr(params, "keys"):
        given = {**(defaults or {}), **params}
        faults = [f"{name} is missing" for name in names if name not in given]
        faults += [f"{name} is unknown" for name in given if name not in names]
        if faults:
            raise InputError(f"params must be {', '.join(names)}, but {' and '.join(faults[:3])}.")
        params = [given[name] for name in names]
    return tuple(map(number, names, sequence("params", params, len(names))))


def accepted(function: Any, settings: Mapping[str, Any], *positional: Any) -> Any:
    """Check that a function takes the options passed on to it, and give the function back."""
    signature = inspect.signature(function)
    try:
        (signature.bind if positional else signature.bind_partial)(*positional, **settings)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[len(positional) :])
        raise InputError(f"{function.__name__}: {error}. Its options are {known}.") from None
    return function


def call_chosen(
    name: str, value: Any, functions: Mapping[str, Any], settings: Mapping[str, Any]
) -> Any:
    """Call the function that an option names, with the options passed on to it."""
    return accepted(functions[choice(name, value, list(functions))], settings)(**settings)
