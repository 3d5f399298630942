"""The check of what a comparison of forecasts derives from its data."""

from typing import Any

from pyregime.core.registry import Derived, Quantity, Question, RRoutine, Unchecked
from pyregime.engines.dispatch import arguments_of


def _ask_accuracy(result: Any) -> Question:
    return Question(arguments_of(result), {"wins": result.wins, "accuracy": result.accuracy})


ACCURACY = Derived(
    "share of wins and accuracy",
    (RRoutine("checks/accuracy.R", "accuracy"),),
    _ask_accuracy,
    (Quantity("wins", rtol=1e-12), Quantity("accuracy", rtol=1e-10)),
)
UNCHECKED = (
    Unchecked(
        "the choice of Bartlett's weights",
        "Python finds that the long-run variance is not positive, and R is told so.",
        applies=lambda result: result.options["window"] == "bartlett",
    ),
)
