"""Declaring a test that has one statistic and one R routine."""

from collections.abc import Callable

from pyregime.core.registry import (
    TEST_QUANTITIES,
    Confirmation,
    Fields,
    KnownDifference,
    Method,
    RRoutine,
    register,
)
from pyregime.core.results import HypothesisTest


def register_test(
    name: str,
    title: str,
    native: Callable[..., Fields],
    script: str,
    wraps: str | None,
    *known: KnownDifference,
    confirmation: Confirmation | None = None,
) -> Method[HypothesisTest]:
    """Enter a plain test, whose one R routine has the test's own name."""
    routine = RRoutine(script, name, wraps, known_differences=known)
    return register(
        Method(
            name,
            title,
            HypothesisTest,
            native,
            (routine,),
            TEST_QUANTITIES,
            confirmation=confirmation,
        )
    )
