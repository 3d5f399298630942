"""Writing files whole or not at all."""

import os
import secrets
from pathlib import Path
from typing import TypeAlias

from pyregime.core.errors import InputError
from pyregime.display.text import printable

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, text: str | bytes) -> None:
    """Write UTF-8 text, so that a failure or an interruption leaves any older file as it was."""
    content = text.encode(errors="replace") if isinstance(text, str) else text
    target = Path(path).resolve()
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(target.stat().st_mode)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {printable(path)}: {error.strerror}.") from None


def require_folder(path: PathLike) -> Path:
    """Make a folder for output now, so that long work is not done only to be lost."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {printable(path)}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write in the folder {printable(path)}.")
    return folder
