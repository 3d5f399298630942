"""One step of an analysis: a method run, then cross-checked. A failure stays in its step."""

from collections.abc import Callable
from dataclasses import dataclass

from pyregime.auditing.crosscheck import CrossCheck, crosscheck
from pyregime.core.errors import PyregimeError, RUnavailableError, muted
from pyregime.core.registry import get_method
from pyregime.core.results import Result


@dataclass(frozen=True)
class Task:
    """A computation, with the section of the analysis that it belongs to and its label there."""

    section: str
    label: str
    compute: Callable[[], Result]


@dataclass(frozen=True)
class Step:
    """What came of a task.

    Attributes
    ----------
    result : Result or None
        None if the method could not run; `note` then says why.
    check : CrossCheck or None
        None if it was not checked; `note` then says why.
    """

    section: str
    label: str
    result: Result | None
    check: CrossCheck | None = None
    note: str = ""

    @property
    def status(self) -> str:
        """The verdict of the check, or "not checked", or "not run"."""
        if self.check is not None:
            return str(self.check.verdict)
        return "not run" if self.result is None else "not checked"


def run_step(task: Task, check_seconds: float) -> Step:
    """Run a task, and check it if R should need no more than `check_seconds`."""
    try:
        with muted():  # The result's provenance has the warnings.
            result = task.compute()
    except RUnavailableError:
        raise
    except PyregimeError as error:
        return Step(task.section, task.label, None, note=str(error))
    try:
        routine = get_method(result.provenance.method).routine(result.options)
        seconds = routine.seconds(len(result.sample), result.options)
        if check_seconds == 0:
            note = "Checks were turned off."
        elif seconds > check_seconds:
            note = f"Skipped: R would take about {seconds:.0f} s. --check all runs it."
        else:
            return Step(task.section, task.label, result, crosscheck(result))
    except PyregimeError as error:
        note = str(error)
    return Step(task.section, task.label, result, note=note)
