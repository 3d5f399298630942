"""A model's options, apart from any data."""

import dataclasses
import functools
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from pyregime.core import options
from pyregime.core.errors import InputError

CovType: TypeAlias = Literal["nonrobust", "robust", "hessian", "opg"]
"""``"hessian"`` is another name for ``"nonrobust"``."""


@dataclass(frozen=True, kw_only=True)
class Specification:
    """The options of a model: frozen, typed, and what a record stores.

    A model's own class is a frozen dataclass with a field for each option. Fields that are
    annotated with ``int``, ``float``, ``bool`` or a ``Literal`` are checked by that annotation.

    Attributes
    ----------
    cov_type : {"robust", "nonrobust", "opg"}
        The standard errors of a fit that names no other kind.

    Examples
    --------
    >>> import dataclasses, pyregime as pr
    >>> @dataclasses.dataclass(frozen=True)
    ... class Options(pr.Specification):
    ...     order: int = 1
    >>> Options.checked({"order": 2}).order
    2
    """

    cov_type: CovType = "robust"

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> Self:
        """From a user's options. One that is unknown, missing or of the wrong type is refused."""
        kinds = _annotations(typing.cast(Any, cls))
        if unknown := [name for name in settings if name not in kinds]:
            raise InputError(
                f"There is no option {unknown[0]!r}. The options are {', '.join(kinds)}."
            )
        for field in dataclasses.fields(cls):
            is_required = field.default is field.default_factory is dataclasses.MISSING
            if is_required and field.name not in settings:
                raise InputError(f"The option {field.name!r} is needed.")
        return cls(**{name: _checked(name, kinds[name], value) for name, value in settings.items()})

    @classmethod
    def stored(cls, settings: Mapping[str, Any]) -> Self:
        """From a result's options, which were checked when it was made."""
        names = (field.name for field in dataclasses.fields(cls))
        return cls(**{name: settings[name] for name in names if name in settings})

    def as_options(self) -> dict[str, Any]:
        """Every option by name."""
        return dict(vars(self))


@functools.cache
def _annotations(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _checked(name: str, kind: Any, value: Any) -> Any:
    choices = typing.get_args(kind)
    if typing.get_origin(kind) in (typing.Union, types.UnionType) and types.NoneType in choices:
        if value is None or len(choices) > 2:
            return _plain(value)
        return _checked(name, next(each for each in choices if each is not types.NoneType), value)
    if typing.get_origin(kind) is Literal and all(isinstance(each, str) for each in choices):
        return options.choice(name, value, choices)
    if kind is int:
        return options.integer(name, value, -(2**63))
    if kind is float:
        return options.number(name, value)
    return options.flag(name, value) if kind is bool else _plain(value)


def _plain(value: Any) -> Any:
    """As a record gives it back."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value
