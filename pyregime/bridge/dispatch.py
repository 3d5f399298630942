"""Running a registered method on either engine."""

import dataclasses
import functools
import importlib.metadata
import platform
from collections.abc import Iterator
from typing import Any

import pyregime
from pyregime.bridge.session import SESSION
from pyregime.core.engines import resolve_engine
from pyregime.core.errors import (
    KnownDifferenceWarning,
    PyregimeWarning,
    RWarning,
    SlowRWarning,
    warn,
)
from pyregime.core.frozen import FrozenDict
from pyregime.core.registry import Method, ResultType, RRoutine, get_method
from pyregime.core.results import Provenance, Result
from pyregime.core.sample import Sample

SLOW_SECONDS = 60.0


def run(
    method: Method[ResultType], sample: Sample, engine: str | None, /, **options: Any
) -> ResultType:
    """Compute a result from validated input, and give its warnings."""
    result, warnings = _compute(method, sample, resolve_engine(engine), options)
    for warning in warnings:
        warn(warning)
    return result


def run_quietly(
    method: Method[ResultType], sample: Sample, engine: str, /, **options: Any
) -> ResultType:
    """Like `run`, but warnings about the result go only into its provenance."""
    return _compute(method, sample, engine, options)[0]


def rerun(
    result: ResultType, *, engine: str | None = None, sample: Sample | None = None, **changes: Any
) -> ResultType:
    """Compute a result again, quietly, with another engine, sample or options."""
    method = get_method(result.provenance.method)
    sample = result.sample if sample is None else sample
    return run_quietly(method, sample, engine or result.engine, **{**result.options, **changes})


def _compute(
    method: Method[ResultType], sample: Sample, engine: str, options: dict[str, Any]
) -> tuple[ResultType, list[PyregimeWarning]]:
    arguments = {"y": sample.values, **sample.aligned, **options}
    versions = python_versions()
    warnings: list[PyregimeWarning] = []
    routine = method.routine(options) if engine == "r" else None
    if routine is None:
        fields = method.native(**arguments)
        versions = versions | dict(fields.pop("versions", {}))  # A step may have run in R.
    else:
        _announce_wait(routine, len(sample), options)
        reply = SESSION.call(routine.script, routine.function, arguments, routine.packages)
        fields, versions = reply.value, versions | dict(reply.versions)
        warnings += [RWarning(f"{routine.name}: {text}") for text in reply.warnings]
    provenance = Provenance(
        method=method.name,
        options=FrozenDict(options),
        engine=engine,
        routine=routine.name if routine else "pyregime",
        versions=FrozenDict(versions),
        data_hash=sample.digest(),
    )
    result = method.result(provenance=provenance, sample=sample, **fields)
    warnings += result.flags()
    if routine is not None:
        warnings += _known_faults(routine, result)
    if warnings:
        provenance = dataclasses.replace(provenance, warnings=tuple(map(str, warnings)))
        result = dataclasses.replace(result, provenance=provenance)
    return result, warnings


def _announce_wait(routine: RRoutine, nobs: int, options: dict[str, Any]) -> None:
    # Given at once and kept out of the provenance: it says nothing about the numbers.
    seconds = routine.seconds(nobs, options)
    if seconds > SLOW_SECONDS:
        units = (("days", 86400), ("hours", 3600), ("minutes", 60))
        unit, size = next((pair for pair in units if seconds >= 2 * pair[1]), ("seconds", 1))
        warn(
            SlowRWarning(
                f"{routine.wraps or 'The R reference'} will take about {seconds / size:,.0f} "
                f"{unit} on {nobs:,} observations. Ctrl-C stops it. "
                'The native engine (engine="native") is far quicker.'
            )
        )


def _known_faults(routine: RRoutine, result: Result) -> Iterator[PyregimeWarning]:
    for known in routine.known_differences:
        if known.warn and known.applies(result):
            yield KnownDifferenceWarning(f"{known.reason} The native engine is not affected.")


@functools.cache
def python_versions() -> dict[str, str]:
    """The versions that decide the numbers of the native engine."""
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"pyregime": pyregime.__version__, "python": platform.python_version(), **libraries}
