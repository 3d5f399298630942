"""Puts a bug into the running package, and takes it out again. No file is changed."""

import functools
import importlib
import inspect
import types
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tests.support.checks import run_method
from tests.support.series import series


@dataclass(frozen=True)
class Bug:
    """`old` becomes `new` in `function`, which is written as module:name under pyregime.

    It shows when `method` runs on the series `data` with `options`.
    """

    name: str
    function: str
    old: str
    new: str
    method: str
    data: str = "volatility"
    options: dict = field(default_factory=dict)

    def result(self):
        return run_method(self.method, series(self.data), **self.options)


@contextmanager
def planted(bug):
    module_name, name = bug.function.split(":")
    module = importlib.import_module(f"pyregime.{module_name}")
    function = _plain_function(functools.reduce(getattr, name.split("."), module))
    whole, own = Path(module.__file__).read_text(encoding="utf-8"), inspect.getsource(function)
    assert own.count(bug.old) == 1, f"{bug.function} must hold {bug.old!r} once."
    faulty = compile(whole.replace(own, own.replace(bug.old, bug.new)), module.__file__, "exec")
    sound, function.__code__ = function.__code__, _find_code(faulty, name)
    _clear_caches(module)
    try:
        yield
    finally:
        function.__code__ = sound
        _clear_caches(module)


def _plain_function(found):
    # A faulty kernel would be compiled into the cache on disk, and stay there.
    assert not hasattr(found, "py_func"), "A bug cannot go into a compiled kernel."
    return inspect.unwrap(getattr(found, "fget", None) or getattr(found, "func", found))


def _find_code(code, name):
    for part in name.split("."):
        inner = [item for item in code.co_consts if isinstance(item, types.CodeType)]
        code = next(item for item in inner if item.co_name == part)
    return code


def _clear_caches(module):
    for value in vars(module).values():
        if getattr(value, "__module__", None) == module.__name__ and hasattr(value, "cache_clear"):
            value.cache_clear()
