"""The labels of a broken regression's coefficients: the columns' names, or X0, X1, Z0 and so on."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from pyregime.core.sample import Sample

Aliases: TypeAlias = tuple[tuple[str, str], ...]
"""Pairs of a numbered label and the label that is shown."""


class Labels(NamedTuple):
    """Those of the columns of X, and of Z."""

    breaking: Sequence[str]
    fixed: Sequence[str]

    def of_columns(self) -> list[str]:
        """One for each regressor."""
        return [*self.breaking, *self.fixed]

    def of_coefficients(self, segments: int) -> list[str]:
        """One for each coefficient: those of X in each segment, and then those of Z."""
        own = [f"{name}[{segment}]" for segment in range(segments) for name in self.breaking]
        return [*own, *self.fixed]


def numbered_labels(sample: Sample) -> Labels:
    """X0, X1, ... and Z0, Z1, ..., which select a column whatever its name."""
    return Labels(*([f"{key}{i}" for i in range(len(sample.names(key)))] for key in "XZ"))


def shown_labels(sample: Sample, segments: int) -> Labels:
    """The columns' names. If one could mean two columns, each is prefixed, as in ``X.close``."""
    numbered = numbered_labels(sample)
    for x_prefix, z_prefix in (("", ""), ("X.", "Z.")):
        labels = Labels(
            [x_prefix + name for name in sample.columns.get("X", ())] or numbered.breaking,
            [z_prefix + name for name in sample.columns.get("Z", ())] or numbered.fixed,
        )
        if not (
            _is_ambiguous(labels.of_columns(), numbered.of_columns())
            or _is_ambiguous(labels.of_coefficients(segments), numbered.of_coefficients(segments))
        ):
            break
    return labels


def axis(shown: list[str], numbered: list[str]) -> pd.Index:
    """An index of the labels that are shown, in which the numbered ones can be looked up too."""
    if shown == numbered:
        return pd.Index(shown)
    return aliased_index(shown, tuple(zip(numbered, shown, strict=True)))


def aliased_index(labels: list[str], aliases: Aliases, name: Hashable = None) -> pd.Index:
    """An index that finds a label by its alias too. Pickled tables name this function."""
    index = pd.Index(labels, dtype=object, name=name)
    index.__class__ = _index_class(aliases)  # pandas' constructor gives only its own classes.
    return index


@functools.cache
def _index_class(aliases: Aliases) -> type:
    """The class holds the aliases, since it is all that pandas passes on to a derived table.

    `get_indexer` is left alone: a union of two indexes would drop the labels that it finds.
    """
    labels = dict(aliases)

    def resolved(key: Any) -> Any:
        return labels.get(key, key) if isinstance(key, str) else key

    class Index(pd.Index):  # type: ignore[misc]
        def __contains__(self, key: Hashable) -> bool:
            return super().__contains__(resolved(key))

        def get_loc(self, key: Any) -> Any:
            return super().get_loc(resolved(key))

        def _get_indexer_strict(self, key: Any, axis_name: str) -> Any:
            """Selection by a list of labels."""
            return super()._get_indexer_strict([resolved(each) for each in key], axis_name)

        def __reduce__(self) -> tuple[Any, ...]:
            return aliased_index, (list(self), aliases, self.name)

    return Index


def _is_ambiguous(shown: list[str], numbered: list[str]) -> bool:
    """Whether a label is repeated, or is another column's numbered one."""
    others = (
        label != own and label in numbered for label, own in zip(shown, numbered, strict=True)
    )
    return len(set(shown)) < len(shown) or any(others)
