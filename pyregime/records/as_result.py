"""Taking a fit by arch for a result."""

from typing import Any

from pyregime.core.errors import InputError
from pyregime.core.results import Result


def as_result(value: Any) -> Result:
    """A result as it is, or a fit by arch with HYGARCH errors as one."""
    if isinstance(value, Result):
        return value
    if getattr(getattr(getattr(value, "model", None), "volatility", None), "name", "") == "HYGARCH":
        from pyregime.volatility.hygarch_check import from_arch

        return from_arch(value)
    raise InputError(f"A {type(value).__name__} is not a result. For a model, call .fit().")
