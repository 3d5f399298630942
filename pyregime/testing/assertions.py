"""Assertions that a result, or a function of your own, matches R."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyregime.auditing.crosscheck import CrossCheck, Verdict, crosscheck
from pyregime.bridge.session import SESSION
from pyregime.core.errors import InputError, RWarning, warn
from pyregime.core.frozen import FloatArray
from pyregime.data.writing import PathLike


def assert_matches_r(result: Any, *, known_differences: bool = True) -> CrossCheck:
    """Assert that the two engines agree on a result, and return the cross-check.

    Parameters
    ----------
    result : Result
    known_differences : bool
        Whether a difference with a proven, known cause passes.

    Examples
    --------
    >>> import pyregime as pr
    >>> estimate = pr.gph(pr.log_returns(pr.load_example("sp500")).abs())
    >>> print(assert_matches_r(estimate).verdict)  # needs R
    agree
    """
    __tracebackhide__ = True
    check = crosscheck(result)
    if not (check.passed if known_differences else check.verdict is Verdict.AGREE):
        raise AssertionError(f"The result does not match R.\n{check}")
    return check


def call_r(script: PathLike, function: str, /, *args: Any, **kwargs: Any) -> Any:
    """Call a function of your own R script.

    Numbers, text, arrays and dicts cross. Numbers come back as float64 arrays, NA as NaN, a
    named list as a dict and another list as a list.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("mine.R").write_text("spread <- function(x) sd(x)")
    >>> call_r("mine.R", "spread", [1, 2, 3])  # needs R
    array([1.])
    """
    if not Path(script).is_file():
        raise InputError(f"There is no R script at {script}.")
    request = {
        "path": str(Path(script).resolve()),
        "name": function,
        "positional": [_plain(value) for value in args],
        "named": _plain(kwargs),
    }
    reply = SESSION.call("user.R", "call_function", request)
    for text in reply.warnings:
        warn(RWarning(f"{function}: {text}"))
    return reply.value


def assert_function_matches_r(
    python: Callable[..., Any],
    script: PathLike,
    function: str,
    /,
    *args: Any,
    rtol: float = 1e-8,
    atol: float = 0.0,
    **kwargs: Any,
) -> None:
    """Assert that your Python function and your R function give the same numbers.

    Both get the same arguments. Dicts and named lists are compared by name. Entries agree when
    ``|python - r| <= atol + rtol |r|``, or when both are NaN.

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np
    >>> _ = Path("mine.R").write_text("middle <- function(x) median(x)")
    >>> assert_function_matches_r(np.median, "mine.R", "middle", [1, 5, 2, 9])  # needs R
    """
    __tracebackhide__ = True
    theirs = dict(_leaves(function, call_r(script, function, *args, **kwargs)))
    ours = dict(_leaves(function, python(*args, **kwargs)))
    if not ours and not theirs:
        raise AssertionError("Neither function returned anything to compare.")
    if ours.keys() != theirs.keys():
        raise AssertionError(f"Python returned {list(ours)}, and R {list(theirs)}.")
    for label, value in ours.items():
        other = theirs[label]
        if isinstance(value, str) or isinstance(other, str):
            np.testing.assert_equal(value, other, label)
        else:
            message = f"{label}: ACTUAL is Python's, and DESIRED is R's."
            np.testing.assert_allclose(value, other, rtol, atol, err_msg=message, strict=True)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bool | int | float | str | None):
        return value
    try:
        return _floats(value)
    except (TypeError, ValueError):
        raise InputError(
            f"A {type(value).__name__} of other than numbers cannot go to R."
        ) from None


def _floats(value: Any) -> FloatArray:
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.to_numpy(float, na_value=np.nan)
    if np.iscomplexobj(value):
        raise TypeError
    return np.atleast_1d(np.ma.filled(np.ma.asarray(value, float), np.nan))


def _leaves(label: str, value: Any) -> Iterator[tuple[str, FloatArray | str]]:
    """A list or tuple of single numbers counts as a vector, whichever side gave it."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(f"{label}${key}", item)
    elif isinstance(value, list | tuple) and not all(map(_is_one_number, value)):
        for position, item in enumerate(value):
            yield from _leaves(f"{label}[{position}]", item)
    elif isinstance(value, list | tuple):
        yield label, _floats([np.asarray(item).item() for item in value])
    elif value is not None:
        yield label, value if isinstance(value, str) else _floats(value)


def _is_one_number(value: Any) -> bool:
    plain = not isinstance(value, Mapping | str | list | tuple | None)
    return plain and np.size(value) == 1
