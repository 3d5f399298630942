"""Installing R packages into pyregime's private library."""

import re
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from pyregime.bridge.doctor import examine_packages
from pyregime.bridge.locate import LOCKFILE, RInstallation, find_r
from pyregime.bridge.session import SESSION
from pyregime.core.errors import InputError, RUnavailableError
from pyregime.core.registry import r_packages

Say = Callable[[str], object]


def install_missing(
    packages: Sequence[str] = (), repository: str | None = None, say: Say = print
) -> None:
    """Install those of `packages` (by default, all that pyregime uses) that do not load."""
    for name in packages:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9.]*", name):
            raise InputError(f"{name!r} is not the name of an R package.")
    r = find_r()
    missing = _unloadable(r, packages or [*r_packages(), "renv"])
    if not missing:
        say("Every R package needed is already installed.")
        return
    say(f"Installing {', '.join(missing)} into {r.library}")
    reason = _run_installer(r, "packages", ",".join(missing), repository, say)
    if failed := _unloadable(r, missing):
        raise RUnavailableError(
            f"Could not install {', '.join(failed)}: {reason or 'see the output above.'}"
        )
    say(f"Installed {', '.join(missing)}.")


def restore_locked(
    lockfile: Path = LOCKFILE, repository: str | None = None, say: Say = print
) -> None:
    """Bring every package to the version in the lockfile, through renv."""
    if not lockfile.is_file():
        raise InputError(f"There is no lockfile at {lockfile}.")
    r = find_r()
    if _unloadable(r, ["renv"]):
        install_missing(["renv"], repository, say)
    say(f"Restoring {lockfile.name} into {r.library}")
    if reason := _run_installer(r, "locked", str(lockfile.absolute()), repository, say):
        raise RUnavailableError(f"Could not restore {lockfile.name}: {reason}")
    say(f"Every package now has the version in {lockfile.name}.")


def _unloadable(r: RInstallation, packages: Sequence[str]) -> list[str]:
    states = examine_packages(r, packages)
    return [name for name, (version, problem) in states.items() if problem or not version]


def _run_installer(
    r: RInstallation, mode: str, target: str, repository: str | None, say: Say
) -> str | None:
    """Relay the installer's output, and give the reason if it fails."""
    if not r.searched_library:
        raise RUnavailableError(
            f"R cannot use {str(r.library)!r} as a library, because its path is not UTF-8. "
            "Fix: set PYREGIME_R_LIBRARY to another folder."
        )
    try:
        r.library.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RUnavailableError(
            f"The private library cannot be made ({error}). "
            "Fix: set PYREGIME_R_LIBRARY to a folder that you can write to."
        ) from None
    if repository and Path(repository).is_dir():
        repository = f"file://{Path(repository).resolve()}"
    SESSION.close()  # A running R would keep the old versions loaded.
    reason = "the installer failed; see the output above."
    environment = r.environment()
    with subprocess.Popen(
        r.script_command("install.R", mode, target, str(r.library), repository or ""),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env=environment | {"PYREGIME_USER_RPROFILE": environment.get("R_PROFILE_USER", "")},
    ) as installer:
        for line in installer.stdout or ():
            if line.startswith("pyregime: "):
                reason = line.removeprefix("pyregime: ").strip()
            else:
                say(line.rstrip())
    return reason if installer.returncode else None
