"""Importing, on demand, the modules that make declarations in the registry.

Only the top of the package knows where they are. It passes that down, so that no layer has to name
one above it.
"""

import functools
import importlib
import pkgutil
from collections.abc import Iterable
from types import ModuleType
from typing import Any

_namespaces: list[ModuleType] = []
_declaring: list[str] = []


def look_in(namespace: ModuleType, declaring: Iterable[str]) -> None:
    """Take a package with lazy public names, and the parts of it that make declarations."""
    _namespaces.append(namespace)
    _declaring.extend(f"{namespace.__name__}.{part}" for part in declaring)


def public(name: str) -> Any:
    """Import a public name, and so whatever it declares. None if there is no such name."""
    return next((getattr(space, name) for space in _namespaces if name in space.__all__), None)


@functools.cache
def import_everything() -> None:
    """Import every module that makes a declaration."""
    for name in _declaring:
        folders = getattr(importlib.import_module(name), "__path__", [])
        for module in pkgutil.iter_modules(folders, f"{name}."):
            importlib.import_module(module.name)
