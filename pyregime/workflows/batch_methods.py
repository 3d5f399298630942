"""The methods of a batch, each written as a name with options: ``SETAR(order=2)``."""

import ast
import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.registry import get_method
from pyregime.core.results import Result

QUICK_METHODS = ("gph(bandwidth=0.65)", "felw", "terasvirta_test(lags=2)", "SETAR(order=2)")


@dataclass(frozen=True)
class Choice:
    """A registered method and its options. `wants_seed` if it is random and has no seed set."""

    name: str
    settings: dict[str, Any]
    wants_seed: bool

    @property
    def label(self) -> str:
        """Its name in the table and in the records."""
        listed = ", ".join(f"{key}={value!r}" for key, value in sorted(self.settings.items()))
        return f"{self.name}({listed})" if listed else self.name

    def run(self, data: Any, seed: int) -> Result:
        """Apply it to one series."""
        settings = self.settings | ({"seed": seed} if self.wants_seed else {})
        return get_method(self.name).call(data, **settings)


def choose(methods: str | Iterable[str]) -> tuple[Choice, ...]:
    """Read the methods, and refuse a mistake now rather than once for each series."""
    choices = map(_parse, [methods] if isinstance(methods, str) else methods)
    if not (unique := {choice.label: choice for choice in choices}):
        raise InputError(f"Name at least one method, such as {', '.join(QUICK_METHODS)}.")
    return tuple(unique.values())


def _parse(text: str) -> Choice:
    try:
        node = ast.parse(text.strip(), mode="eval").body
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        if call.args:
            raise ValueError
        settings = {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    except (AttributeError, SyntaxError, TypeError, ValueError):
        raise InputError(
            f"{text!r} is not a method. Write a name, with any options by keyword and any words "
            """in quotes: SETAR(order=2) or ARFIMA(order=(1, 0), method="whittle")."""
        ) from None
    method = get_method(ast.unparse(call.func))
    if not method.tabular:
        raise InputError(f"{method.name} gives no estimates from one series. Leave it out.")
    entry, (own, rest) = method.function, method.split(settings)
    if hasattr(entry, "fit"):
        options.accepted(entry.fit, rest, "model")
    options.accepted(entry, own, "series")
    random = "seed" in inspect.signature(entry).parameters
    return Choice(method.name, settings, random and settings.get("seed") is None)
