"""The state of R, rpy2 and each R package, against the lockfile, with a fix for each problem."""

import enum
import json
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyregime.bridge.locate import LOCKFILE, RInstallation, find_r
from pyregime.bridge.process import WorkerProcess
from pyregime.core.errors import RUnavailableError
from pyregime.core.registry import all_methods, r_packages


class Status(enum.StrEnum):
    """How one component stands."""

    OK = "ok"
    DIFFERS = "differs"
    MISSING = "missing"
    BROKEN = "broken"


@dataclass(frozen=True)
class Finding:
    """One component.

    It is `essential` if a method's R engine cannot run without it, and `optional` if pyregime uses
    it but can do without. The packages' own dependencies are neither.
    """

    component: str
    status: Status
    found: str = ""
    locked: str = ""
    advice: str = ""
    essential: bool = True
    optional: bool = False

    @property
    def unusable(self) -> bool:
        """Whether the component cannot run at all."""
        return self.status in (Status.MISSING, Status.BROKEN)


def diagnose(lockfile: Path = LOCKFILE) -> list[Finding]:
    """Examine R, rpy2, the packages that methods call, and the rest of the lockfile."""
    lock = json.loads(lockfile.read_text(encoding="utf-8"))
    locked_r = lock["R"]["Version"]
    try:
        r = find_r()
    except RUnavailableError as error:
        return [Finding("R", Status.MISSING, locked=locked_r, advice=str(error))]
    if r.version == locked_r:
        findings = [Finding("R", Status.OK, r.version, locked_r)]
    else:
        advice = f"This R is usable. To match the recorded results, install R {locked_r}."
        findings = [Finding("R", Status.DIFFERS, r.version, locked_r, advice)]
    findings.append(_examine_rpy2())
    locked = {name: record["Version"] for name, record in lock["Packages"].items()}
    used, essential = [*r_packages(), "renv"], _essential_packages()
    others = sorted(locked.keys() - set(used), key=str.lower)
    for name, (version, problem) in examine_packages(r, used, others).items():
        role = {"essential": name in essential, "optional": name in used and name not in essential}
        findings.append(_judge(name, version, problem, locked.get(name, ""), **role))
    return findings


def _essential_packages() -> set[str]:
    """Those of the routines that nothing stands in for."""
    routines = [routine for method in all_methods().values() for routine in method.r]
    return {name for routine in routines if not routine.optional for name in routine.packages}


def examine_packages(
    r: RInstallation, to_load: Sequence[str], to_list: Sequence[str] = ()
) -> dict[str, tuple[str, str]]:
    """Each package's version (empty if absent) and, for `to_load`, why it does not load."""
    command = r.script_command(
        "examine.R", r.searched_library, ",".join(to_load), ",".join(to_list)
    )
    finished = subprocess.run(
        command, capture_output=True, text=True, errors="replace", env=r.environment()
    )
    if finished.returncode:
        raise RUnavailableError(f"R could not list its packages: {finished.stderr.strip()}")
    rows = (line.split("\t") for line in finished.stdout.splitlines())
    return {row[1]: (row[2], row[3]) for row in rows if row[0] == "package"}


def _examine_rpy2() -> Finding:
    try:
        worker = WorkerProcess()
    except RUnavailableError as error:
        status = Status.MISSING if "not installed" in str(error) else Status.BROKEN
        return Finding("rpy2", status, advice=str(error))
    worker.stop()
    return Finding("rpy2", Status.OK, worker.versions["rpy2"])


def _judge(
    name: str, version: str, problem: str, locked: str, essential: bool, optional: bool
) -> Finding:
    restore = "pyregime r install --locked"
    fix = f"pyregime r install {name}" if essential or optional else restore
    if not version:
        status, advice = Status.MISSING, f"{'Optional. ' * optional}Fix: {fix}"
    elif problem:
        status, advice = Status.BROKEN, f"It does not load: {problem}. Fix: {fix}"
    elif locked and version != locked:
        status, advice = Status.DIFFERS, f"Usable. To match the recorded results: {restore}"
    else:
        status, advice = Status.OK, ""
    return Finding(name, status, version, locked, advice, essential, optional)
