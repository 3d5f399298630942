"""Checks on options. Each returns a plain Python value, fit for provenance and for R."""

import math
import numbers
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyregime.core.errors import InputError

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


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    """Check one of a few words."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return value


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
