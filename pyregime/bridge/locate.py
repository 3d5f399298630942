"""Finding R, the private package library and the files that ship with pyregime."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from pyregime.core.errors import RUnavailableError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds these inside the package, and a checkout beside it.
_ROOT = _PACKAGE if (_PACKAGE / "r_scripts").is_dir() else _PACKAGE.parent
R_SCRIPTS = _ROOT / "r_scripts"
LOCKFILE = _ROOT / "renv.lock"


@dataclass(frozen=True)
class RInstallation:
    """An R that answers."""

    home: Path
    version: str

    @property
    def series(self) -> tuple[int, int]:
        """The major and minor version."""
        major, minor = self.version.split(".")[:2]
        return int(major), int(minor)

    @property
    def library(self) -> Path:
        """The private library. Built packages do not carry over between minor versions."""
        if chosen := os.environ.get("PYREGIME_R_LIBRARY"):
            return Path(chosen).expanduser().absolute()
        data_home = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
        return Path(data_home, "pyregime", "R-{}.{}".format(*self.series))

    @property
    def searched_library(self) -> str:
        """The private library, or nothing if its path is not UTF-8: R would load no package."""
        return str(self.library) if _is_utf8(str(self.library)) else ""

    @property
    def rpy2_requirement(self) -> str:
        """The line of rpy2 that works with this R."""
        return "rpy2>=3.6,<3.7" if self.series >= (4, 5) else "rpy2>=3.5.17,<3.6"

    def environment(self) -> dict[str, str]:
        """The process environment for this R, less what is not UTF-8: R cannot list that."""
        environment = {}
        for name, value in os.environ.items():
            if name.endswith("PATH") or name.startswith("R_LIBS"):  # The other folders stay.
                value = os.pathsep.join(filter(_is_utf8, value.split(os.pathsep)))
            if _is_utf8(name) and _is_utf8(value):
                environment[name] = value
        return environment | {"R_HOME": str(self.home)}

    def script_command(self, script: str, *arguments: str) -> list[str]:
        """The command that runs one of ``r_scripts/`` without rpy2."""
        rscript = str(self.home / "bin" / "Rscript")
        return [rscript, "--no-init-file", str(R_SCRIPTS / script), *arguments]


def find_r() -> RInstallation:
    """Find R by ``R_HOME`` or else on the path, or raise an error that gives the fix."""
    if home := os.environ.get("R_HOME"):
        # /usr has a bin/R too.
        if not (Path(home, "bin", "R").is_file() and Path(home, "library", "base").is_dir()):
            raise RUnavailableError(
                f"R_HOME is {home}, where there is no R. Fix: unset R_HOME, or set it to the "
                "folder that `R RHOME` prints."
            )
    elif program := shutil.which("R"):
        home = _ask(program, "RHOME").splitlines()[-1]
    else:
        raise RUnavailableError(f"R is not installed, or not on the PATH. Fix: {_r_fix()}")
    banner = _ask(str(Path(home, "bin", "R")), "--version")
    version = re.search(r"R version (\d+\.\d+\.\d+)", banner)
    if version is None:
        raise RUnavailableError(f"The R in {home} is not a released version. Fix: {_r_fix()}")
    return RInstallation(Path(home), version[1])


def worker_python() -> str:
    """The interpreter that holds rpy2."""
    return os.environ.get("PYREGIME_R_PYTHON") or sys.executable


def _is_utf8(text: str) -> bool:
    content = os.fsencode(text)
    return content.decode(errors="ignore").encode() == content


def _ask(program: str, question: str) -> str:
    try:
        answer = subprocess.run(
            [program, question],
            capture_output=True,
            text=True,
            errors="replace",
            check=True,
            timeout=60,
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError) as error:
        raise RUnavailableError(f"R does not run ({error}). Fix: {_r_fix()}") from None
    if not answer:
        raise RUnavailableError(f"`{program} {question}` printed nothing. Fix: {_r_fix()}")
    return answer


def _r_fix() -> str:
    if shutil.which("apt-get"):
        return "sudo apt-get install r-base-core r-base-dev"
    return "install R 4.2 or later, and put it on the PATH or set R_HOME."
