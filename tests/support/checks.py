"""Helpers that many tests share."""

import inspect
import subprocess
import sys
import warnings
from contextlib import contextmanager

import pyregime as pr


@contextmanager
def flags_allowed():
    """For grids on which some estimates rightly lie on a boundary."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pr.PyregimeWarning)
        yield


def assert_matches_r(result, *allowed):
    """The engines agree, but for known differences whose reasons hold one of `allowed`."""
    check = pr.crosscheck(result)
    assert check.passed, check
    for reason in check.reasons:
        assert any(words in reason for words in allowed), check
    return check


_REQUIRED = {"order": 2}


def run_method(name, data, engine=None):
    """Call any registered method through its public name, with ordinary options."""
    public = getattr(pr, name)
    parameters = list(inspect.signature(public).parameters.values())[1:]
    settings = {p.name: _REQUIRED[p.name] for p in parameters if p.default is p.empty}
    settings |= {p.name: 1 for p in parameters if p.name == "seed"}
    with flags_allowed():
        if inspect.isclass(public):
            return public(data, **settings).fit(engine=engine)
        return public(data, **settings, engine=engine)


def python(*arguments, **settings):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=600,
        **settings,
    )


def command(*arguments, **settings):
    return python("-m", "pyregime", *arguments, **settings)
