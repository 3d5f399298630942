"""A result as a stand-alone R script and its data, for auditors who work in R."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import pyregime
from pyregime.auditing.crosscheck import as_result
from pyregime.bridge.locate import R_SCRIPTS
from pyregime.core.errors import InputError
from pyregime.core.export import csv_text
from pyregime.core.files import PathLike, write_atomically
from pyregime.core.registry import get_method
from pyregime.core.results import Result

_SOURCE = re.compile(r'^(?:sys\.)?source\("(.+)", (?:local = TRUE|(\w+))\)$', re.MULTILINE)
_TEMPLATE = """\
# {title}: the R side, written by pyregime {version}. Run it with Rscript.
# It runs {routine}. The data is in the CSV file beside it.

adapter <- new.env()
local({{
{adapter}
}}, adapter)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- if (length(script)) dirname(gsub("~+~", " ", script[1], fixed = TRUE)) else "."
data <- utils::read.csv(file.path(folder, {csv}))
columns <- function(names) unname(as.matrix(data[names]))
series_name <- {name}

result <- adapter${function}(
{arguments}
)

for (name in names(result)) cat(name, sprintf("%.17g", as.double(unlist(result[[name]]))), "\\n")
"""


def export_r(result: Any, path: PathLike) -> tuple[Path, Path]:
    """Write an R script, and a CSV file beside it, that repeat a result's R side.

    The script needs plain ``Rscript`` and the R package that it names, and nothing of pyregime.
    It prints each value to 17 digits. Writing it does not need R.

    Parameters
    ----------
    result : Result
        From either engine.
    path : path
        The script, ending in ``.R``. The data goes to the same name with ``.data.csv``.

    Returns
    -------
    script, data : pathlib.Path

    Examples
    --------
    >>> import pyregime as pr
    >>> estimate = pr.gph(pr.log_returns(pr.load_example("sp500")).abs())
    >>> [file.name for file in pr.export_r(estimate, "gph.R")]
    ['gph.R', 'gph.data.csv']
    """
    result, script = as_result(result), Path(path)
    if script.suffix.lower() != ".r":
        raise InputError(f"The script's name must end in .R, unlike {script.name}.")
    method, data = get_method(result.provenance.method), script.with_suffix(".data.csv")
    settings = {**result.options, **method.check_options}
    routine = method.routine(settings)
    table, arrays = _table(result)
    arguments = arrays | {key: _literal(value) for key, value in settings.items()}
    text = _TEMPLATE.format(
        title=method.title,
        version=pyregime.__version__,
        routine=routine.wraps or "pyregime's own reference code, which is no established package",
        adapter=_inlined(R_SCRIPTS / routine.script),
        csv=_file_name(data.name),
        name=_literal(result.sample.name),
        function=routine.function,
        arguments=",\n".join(f"  {_name(key)} = {value}" for key, value in arguments.items()),
    )
    write_atomically(data, csv_text(table))
    write_atomically(script, text)
    return script, data


def _table(result: Result) -> tuple[pd.DataFrame, dict[str, str]]:
    """The data under fixed column names, and the R code that gives each array back."""
    sample = result.sample
    columns, arrays = {"y": sample.values}, {"y": "data$y"}
    for key, matrix in sample.aligned.items():
        names = tuple(f"{key}.{number + 1}" for number in range(matrix.shape[1]))
        columns |= dict(zip(names, matrix.T, strict=True))
        arrays[key] = f"columns({_literal(names)})"
    return pd.DataFrame(columns, sample.index.to_flat_index().rename("label")), arrays


def _inlined(script: Path) -> str:
    def included(match: re.Match[str]) -> str:
        text = _inlined(script.parent / match[1])
        return f"local({{\n{text}\n}}, {match[2]})" if match[2] else text

    return _SOURCE.sub(included, script.read_text(encoding="utf-8").strip())


def _name(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z]\w*", key, re.ASCII) else _literal(key)


def _quoted(text: str, escape: str) -> str:
    def safe(character: str) -> bool:
        return " " <= character <= "~" and character not in '"\\'

    return '"' + "".join(c if safe(c) else escape.format(ord(c)) for c in text) + '"'


def _file_name(name: str) -> str:
    """As bytes, which name the same file in any locale."""
    return _quoted(name.encode(errors="surrogateescape").decode("latin-1"), "\\x{:02x}")


def _literal(value: Any) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return _quoted(value.replace("\0", ""), "\\U{{{:x}}}")
    if isinstance(value, tuple):
        return f"c({', '.join(map(_literal, value))})" if value else "numeric()"
    if isinstance(value, Mapping) or callable(value):
        raise InputError(f"An R script cannot hold {value!r}.")
    return (
        repr(float(value)).removesuffix(".0") if math.isfinite(value) else _NOT_FINITE[str(value)]
    )


_NOT_FINITE = {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}
