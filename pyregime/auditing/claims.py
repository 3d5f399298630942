"""Published numbers, recomputed and judged at the precision they were printed with."""

import datetime
import math
import numbers
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import DataWarning, InputError, muted, warn
from pyregime.core.registry import get_method
from pyregime.core.results import Result
from pyregime.core.sample import Sample
from pyregime.data.examples import load_example
from pyregime.data.outputs import protect_input
from pyregime.data.reader import read_file
from pyregime.data.transforms import log_returns, realized_volatility
from pyregime.display.summary import Check, Summary
from pyregime.display.text import format_label, printable
from pyregime.engines.choice import Engine

VERDICTS = REPRODUCED, CLOSE, DIFFERS, NO_DATA = ("reproduced", "close", "differs", "no data")
CLOSE_SHARE = 0.05
RULE = {
    REPRODUCED: "Our value, written with the published digits, is the published value.",
    CLOSE: f"The difference is at most {CLOSE_SHARE:.0%} of the published value, or at most one "
    "standard error.",
    DIFFERS: "The difference is larger.",
    NO_DATA: "We have no value. The note says why.",
}
_INPUTS = ("exog", "threshold_variable", "X", "Z")
COLUMNS = ["published", "ours", "difference", "verdict"]


@dataclass(frozen=True)
class Published:
    """A value as it was printed: a number, a bound such as ``<1e-5``, or a word.

    Attributes
    ----------
    text : str
    truncated : bool
        Whether the source cuts digits off, where others round.

    Examples
    --------
    >>> [Published(text).verdict(0.304) for text in ("0.30", "0.300", "0.400", "<0.5")]
    ['reproduced', 'close', 'differs', 'reproduced']
    """

    text: str
    truncated: bool = False

    @property
    def number(self) -> Decimal | None:
        """The number or the bound, with its trailing zeros."""
        try:
            number = Decimal(self.text.lstrip("<>"))
        except InvalidOperation:
            return None
        return number if number.is_finite() and math.isfinite(number) else None

    @property
    def decimals(self) -> int:
        """The place of the last digit printed."""
        return 0 if self.number is None else -int(self.number.as_tuple().exponent)

    def difference(self, ours: Any) -> float:
        """Ours less the published number; NaN unless both are numbers."""
        if self.number is None or self.text[0] in "<>" or not isinstance(ours, numbers.Real):
            return math.nan
        return float(ours) - float(self.number)

    def verdict(self, ours: Any, se: float = 0.0) -> str:
        """Judge our value by `RULE`. None is no value, and NaN differs from every number."""
        if ours is None:
            return NO_DATA
        if self.number is None or not isinstance(ours, numbers.Real):
            return REPRODUCED if format_label(ours) == self.text else DIFFERS
        value, printed, unit = float(ours), float(self.number), 10.0**-self.decimals
        # A few bits of slack, because the edge of a decimal range is seldom a binary number.
        slack = 4 * math.ulp(max(abs(printed), unit))
        if self.text[0] in "<>":
            same = value < printed if self.text[0] == "<" else value > printed
        elif self.truncated:
            same = value * printed >= 0 and -slack <= abs(value) - abs(printed) < unit - slack
        else:
            same = abs(value - printed) <= unit / 2 + slack
        if same:
            return REPRODUCED
        return CLOSE if abs(value - printed) <= max(CLOSE_SHARE * abs(printed), se) else DIFFERS

    def beside(self, ours: Any, se: float = 0.0) -> tuple[str, Any, float, str]:
        """The `COLUMNS` of a table of claims."""
        return self.text, ours, self.difference(ours), self.verdict(ours, se)

    def write(self, ours: Any, extra: int = 1) -> str:
        """Write a value with the published digits, and `extra` more."""
        if not isinstance(ours, numbers.Real) or isinstance(ours, numbers.Integral):
            return "" if ours is None else format_label(ours)
        if "e" in self.text.lower():
            return f"{ours:.{len(self.number.as_tuple().digits) if self.number else 3}e}"
        return f"{ours:.{max(self.decimals + extra, 0)}f}"


@dataclass(frozen=True, eq=False, repr=False)
class ClaimsCheck(Check):
    """The outcome of `check_claims`.

    Attributes
    ----------
    title : str
    table : pandas.DataFrame
        A row for each number: `claim`, `quantity`, `published` (as text), `ours`, `difference`
        and `verdict`.
    notes : tuple of str
        The warnings of the reader and of the methods.
    files : tuple of str
        Every file that was read, by its full path: the claims, and then their data.
    """

    title: str
    table: pd.DataFrame
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every number is reproduced. Close is not enough."""
        return bool((self.table["verdict"] == REPRODUCED).all())

    def summary(self) -> Summary:
        """Lay the check out for reading."""
        shown = self.table.set_index(["claim", "quantity"])
        ours = zip(shown["published"], shown["ours"], strict=True)
        shown["ours"] = [Published(text).write(value, 2) for text, value in ours]
        shown["difference"] = ["" if math.isnan(x) else f"{x:+.2g}" for x in shown["difference"]]
        missed = self.table[self.table["verdict"] != REPRODUCED]
        names = "; ".join(missed["claim"] + ": " + missed["quantity"])
        closing = "Passed." if self.passed else f"Failed. Not reproduced: {names}."
        facts = {"Reproduced": f"{len(shown) - len(missed)} of {len(shown)}"}
        facts |= {f"File read ({number})": file for number, file in enumerate(self.files, 1)}
        return Summary(self.title, facts, [shown], [*self.notes, closing])


def check_claims(path: str | os.PathLike[str], *, engine: Engine | None = None) -> ClaimsCheck:
    r"""Recompute the published numbers in a TOML file, and judge each at its printed precision.

    The file can name only registered methods, so checking it never runs its author's code.

    Parameters
    ----------
    path : str or path
        A file with a ``[data]`` table and one or more ``[[claim]]`` tables: see docs/claims.md.
    engine : {"native", "r"}, optional

    Returns
    -------
    ClaimsCheck
        With `passed`, `table` and `files`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> text = '''
    ... data = { example = "sp500", steps = ["log_returns", "abs"] }
    ... claim = [{ method = "gph", published = { m = 70, d = 0.90 } }]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "claims.toml").write_text(text)
    ...     check_claims(pathlib.Path(folder, "claims.toml")).table["verdict"].tolist()
    ['reproduced', 'differs']
    """
    path, name = Path(path), printable(path)
    protect_input(path)
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"), parse_float=Decimal)
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{name} cannot be read as a TOML file: {error}") from None
    _table(name, document, "title", "truncated", "data", "claim")
    truncated = options.flag("truncated", document.get("truncated", False))
    if not isinstance(claims := document.get("claim"), list) or not claims:
        raise InputError(f"{name} has no [[claim]] table.")
    rows: list[tuple[Any, ...]] = []
    notes, sources = [], _Sources(path)
    for number, claim in enumerate(claims, 1):
        try:
            _table("It", claim, "label", "data", "method", "options", "published", "se", *_INPUTS)
            result = _run(claim, claim.get("data", document.get("data")), sources, engine)
            label = str(claim.get("label", f"{number}. {claim['method']}"))
            rows += [(label, *row) for row in _judge(claim, result, truncated)]
        except InputError as error:
            raise InputError(printable(f"{name}, claim {number}: {error}")) from None
        notes += [f"{label}: {text}" for text in result.provenance.warnings]
        if result.provenance.seed is not None and "seed" not in claim.get("options", {}):
            notes.append(f"{label}: The method is random and has no seed, so its numbers may move.")
    table = pd.DataFrame(rows, columns=["claim", "quantity", *COLUMNS], dtype=object)
    table["difference"] = table["difference"].astype(float)
    title = str(document.get("title", path.name))
    return ClaimsCheck(title, table, (*sources.warnings, *notes), tuple(sources.files))


class _Sources:
    """Reads the data that a file of claims names, and lists it: its author chose those paths."""

    def __init__(self, claims: Path) -> None:
        self._folder = claims.parent
        self.files = [str(claims.resolve())]
        self.warnings: list[str] = []

    def read(self, file: str, column: str | None) -> pd.Series:
        path = Path(os.path.expanduser(self._folder / file)).absolute()  # noqa: PTH111 (never raises)
        try:
            reading = read_file(path, column)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if str(path.resolve()) not in self.files:
            self.files.append(str(path.resolve()))
        for text in reading.warnings:
            if (note := printable(f"{file}: {text}")) not in self.warnings:
                self.warnings.append(note)
                warn(DataWarning(note))
        return reading.series


def _log(x: pd.Series) -> pd.Series:
    if (x <= 0).any():
        raise InputError("The step 'log' needs positive values.")
    return np.log(x)


def _last(x: pd.Series, count: Any) -> pd.Series:
    return x.iloc[-options.integer("last", count, 1, len(x)) :]


_STEPS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "log_returns": log_returns,
    "realized_volatility": realized_volatility,
    "abs": abs,
    "square": np.square,
    "log": _log,
    "diff": lambda x: x.diff().iloc[1:],
    "demean": lambda x: x - x.mean(),
}
_STEPS_WITH_A_VALUE: dict[str, Callable[[pd.Series, Any], pd.Series]] = {
    "first": lambda x, count: x.iloc[: options.integer("first", count, 1, len(x))],
    "last": _last,
    "lag": lambda x, count: x.shift(options.integer("lag", count, 1, len(x) - 1)).iloc[count:],
    "scale": lambda x, factor: x * options.number("scale", factor),
}


def _table(what: str, value: Any, *keys: str) -> dict[str, Any]:
    """Check a TOML table. A misspelt key would otherwise change the claim silently."""
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a table, not {value!r}.")
    if keys and (unknown := [key for key in value if key not in keys]):
        raise InputError(f"{what} has the unknown key {unknown[0]!r}. Use {', '.join(keys)}.")
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return tuple(map(_plain, value))
    return float(value) if isinstance(value, Decimal) else value


def _series(data: Any, sources: _Sources) -> pd.Series:
    data = _plain(_table("data", data, "file", "example", "column", "start", "end", "steps"))
    if ("file" in data) == ("example" in data):
        raise InputError("data must have either a file or an example.")
    if "file" in data:
        column = str(data["column"]) if "column" in data else None
        x = sources.read(str(data["file"]), column)
    else:
        x = load_example(data["example"])
    for key in data.keys() & {"start", "end"}:
        if type(data[key]) is not datetime.date or not isinstance(x.index, pd.DatetimeIndex):
            raise InputError(f"{key} needs data on dates, and a date such as 2002-01-18, unquoted.")
        x = x.loc[str(data[key]) :] if key == "start" else x.loc[: str(data[key])]
    if x.empty:
        raise InputError("No observation lies between start and end.")
    if not isinstance(steps := data.get("steps", ()), tuple):
        raise InputError('steps must be a list, such as ["log_returns", "abs"].')
    for step in steps:
        if isinstance(step, dict) and len(step) == 1:
            ((name, value),) = step.items()
            x = _STEPS_WITH_A_VALUE[options.choice("A step", name, [*_STEPS_WITH_A_VALUE])](
                x, value
            )
        else:
            x = _STEPS[options.choice("A step", step, [*_STEPS])](x)
    return x


def _columns(
    argument: str, given: Any, data: Mapping[str, Any], sources: _Sources, index: pd.Index
) -> pd.DataFrame:
    """Other series on the claim's dates. Each is a column of its file, or a table like ``data``."""
    inherited = {key: data[key] for key in ("file", "example") if key in data}
    columns: dict[str, Any] = {}
    for item in given if isinstance(given, list) else [given]:
        table = dict(_table(argument, {"column": item} if isinstance(item, str) else item))
        name = str(table.pop("name", table.get("column", f"x{len(columns) + 1}")))
        if name in columns:
            raise InputError(f"{argument} has {name!r} twice. Give each its own name.")
        own_source = table.keys() & {"file", "example"}
        is_constant = item == "const"
        columns[name] = (
            1.0 if is_constant else _series(table if own_source else inherited | table, sources)
        )
    on_dates = Sample(np.zeros(len(index)), index)
    return pd.DataFrame(
        {
            name: on_dates.align(name, x).aligned[name][:, 0] if isinstance(x, pd.Series) else x
            for name, x in columns.items()
        },
        index,
    )


def _run(claim: Mapping[str, Any], data: Any, sources: _Sources, engine: Engine | None) -> Result:
    if not isinstance(claim.get("method"), str):
        raise InputError('It needs a method, such as method = "gph".')
    if not _table("published", claim.get("published", {})):
        raise InputError("It needs published numbers, such as published = { d = 0.25 }.")
    if data is None:
        raise InputError("It needs a [data] table.")
    method = get_method(claim["method"])
    settings = _plain(_table("options", claim.get("options", {})))
    series = _series(data, sources)
    for argument in (name for name in _INPUTS if name in claim):
        if argument in settings:
            raise InputError(f"{argument} is given twice: in the claim, and in its options.")
        settings[argument] = _columns(argument, claim[argument], data, sources, series.index)
    with muted():  # The result carries its warnings, and they become notes.
        return method.call(series, **settings | ({"engine": engine} if engine else {}))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Flatten tables and lists to dotted names, alike for the file and for the result."""
    if isinstance(value, pd.DataFrame):
        value = dict(value.iterrows())
    if isinstance(value, Mapping | pd.Series):
        for key, item in value.items():
            yield from _leaves(f"{name}.{format_label(key)}".lstrip("."), item)
    elif isinstance(value, list | tuple | np.ndarray | pd.Index):
        yield f"{name}.count", len(value)
        yield from _leaves(name, dict(enumerate(value, 1)))
    else:
        yield name, value.item() if isinstance(value, np.generic) else value


def _quantities(result: Result, attribute: str) -> dict[str, Any]:
    hidden = ("provenance", "sample")
    public = [name for name in dir(result) if name[0] != "_" and name not in hidden]
    known = [name for name in public if not callable(getattr(type(result), name, None))]
    if attribute not in known:
        raise InputError(f"The result has no {attribute!r}. It has {', '.join(known)}.")
    return dict(_leaves(attribute, getattr(result, attribute)))


def _judge(claim: Mapping[str, Any], result: Result, truncated: bool) -> Iterator[tuple[Any, ...]]:
    published = dict(_leaves("", claim["published"]))
    errors = dict(_leaves("", _plain(_table("se", claim.get("se", {})))))
    if stray := errors.keys() - published.keys():
        raise InputError(f"se has {min(stray)!r}, which is not among the published numbers.")
    if not published:
        raise InputError("published holds no number.")
    for name, value in published.items():
        printed = Published(str(value).strip(), truncated)
        if isinstance(value, Decimal) and (printed.number is None or abs(printed.decimals) > 300):
            raise InputError(f"{name} must be a finite number, not {value}.")
        ours = _quantities(result, name.partition(".")[0])
        count = f"{name.rpartition('.')[0]}.count"
        # An item beyond the end of our list is a difference, and not a slip in the file.
        if name not in ours and not (count in ours and count in published):
            raise InputError(f"The result has no {name!r}. It has {', '.join([*ours][:30])}.")
        if name == count and ours[name] == value:
            continue
        se = (
            options.number(f"se of {name}", errors[name], 0)
            if name in errors and name != count
            else 0.0
        )
        yield name, *printed.beside(ours.get(name, math.nan), se)
