"""Dates that look like numbers: 20240131, 202401, 2024, Excel's serials and Unix time."""

import datetime
import itertools
import re
from collections.abc import Callable, Sequence

from pyregime.data.files.grid import spread

_YEAR, _MONTH, _DAY = r"(1[5-9]\d\d|2[01]\d\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_UNIX_START, _EXCEL_START = datetime.datetime(1970, 1, 1), datetime.datetime(1899, 12, 30)


def _from_serial(parts: re.Match[str]) -> str:
    seconds = round(86_400 * float(parts[0].replace(",", ".")))
    return (_EXCEL_START + datetime.timedelta(seconds=seconds)).isoformat()


def _from_unix(parts: re.Match[str]) -> str:
    seconds = float(f"{parts[1]}.{parts[2] or parts[3] or 0}")
    return (_UNIX_START + datetime.timedelta(seconds=seconds)).isoformat()


class Code:
    """One way to write a date as a number, and how to write it out."""

    def __init__(
        self, name: str, pattern: str, written: str | Callable[[re.Match[str]], str]
    ) -> None:
        self.name = name
        self._pattern = re.compile(pattern, re.ASCII)
        self._written = written

    def spell(self, text: str) -> str:
        """The date in a form that cannot be a number, or the text itself if it does not fit."""
        if not (parts := self._pattern.fullmatch(text)):
            return text
        return (
            parts.expand(self._written) if isinstance(self._written, str) else self._written(parts)
        )

    def share(self, texts: Sequence[str]) -> float:
        """The share of a column that fits."""
        sample = spread(texts)
        return sum(bool(self._pattern.fullmatch(text)) for text in sample) / len(sample)


_DAYS = Code("YYYYMMDD", _YEAR + _MONTH + _DAY + r"(?:\.0+)?", r"\1-\2-\3")
_MINUTES = Code("YYYYMMDDhhmm", _YEAR + _MONTH + _DAY + r"(\d{4}|\d{6})", r"\1\2\3T\4")
_MONTHS = Code("YYYYMM", _YEAR + _MONTH, r"\1-\2")
_YEARS = Code("years", _YEAR + r"(?:\.0+)?", r"\1-01-01")
_YEAR_LAST = Code("DDMMYYYY or MMDDYYYY", r"(\d\d?)(\d\d)" + _YEAR, r"\1/\2/\3")
_SHORT = Code("six digits of day, month and year", r"(\d\d)([0-3]\d)(\d\d)", r"\1/\2/\3")
_MONTH_FIRST = Code("MM.YYYY", rf"{_MONTH}\.{_YEAR}", r"\2-\1")
_SERIALS = Code("Excel's serial days", r"[1-6]\d{4}(?:[.,]\d+)?", _from_serial)
_UNIX = Code(
    "Unix time, in UTC", r"([12]\d{9}|[3-9]\d{8})(?:(\d{3}|\d{6}|\d{9})|\.(\d+))?", _from_unix
)


def find_code(texts: Sequence[str], *, named: bool, date_order: str | None) -> Code | None:
    """The code that a column is written in.

    A column that is not `named` as dates must be in a code that values seldom fit by chance.
    """
    distinct = list(dict.fromkeys(texts))
    if not named:
        steps = [int(b) - int(a) for a, b in itertools.pairwise(t for t in texts if _is_whole(t))]
        rises, falls = sum(step >= 0 for step in steps), sum(step <= 0 for step in steps)
        if max(rises, falls) < 0.7 * len(steps):
            return None
        codes = [_DAYS, _MINUTES]
        for code, usual in ((_MONTHS, (1, 89)), (_YEARS, (1,))):
            if sum(abs(step) in usual for step in steps) > max(1, 0.7 * len(steps)):
                codes.append(code)
    elif date_order in ("dmy", "mdy"):
        codes = [_YEAR_LAST, _SHORT, _DAYS, _MINUTES, _MONTHS, _YEARS, _SERIALS, _UNIX]
    else:
        codes = [
            _DAYS,
            _MINUTES,
            _MONTHS,
            _YEARS,
            _YEAR_LAST,
            _SHORT,
            _MONTH_FIRST,
            _SERIALS,
            _UNIX,
        ]
        if date_order == "ymd":
            codes.remove(_MONTHS)
            codes.append(_MONTHS)
    # The best fit, so that one mistyped date is reported and does not hide the others.
    best = max(codes, key=lambda code: code.share(distinct))
    return best if best.share(distinct) > 0.6 else None


def _is_whole(text: str) -> bool:
    return text.isascii() and text.isdigit()
