"""Stores what a release offers and writes, in a folder named after its version.

    python -m tests.released.write PATH_OF_THE_RELEASE

The path is a checkout or an unpacked archive. R must run, with every package. A folder that
exists is never rewritten.
"""

import contextlib
import io
import json
import os
import pickle
import pkgutil
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

HERE = Path(__file__).resolve().parent
USERS_FILES = ("users_tests.py", "mine.R")


class ClassFinder(pickle.Unpickler):
    """Notes each of pyregime's classes that a pickle names."""

    def __init__(self, content, found):
        super().__init__(io.BytesIO(content))
        self.found = found

    def find_class(self, module, name):
        item = super().find_class(module, name)
        if module.startswith("pyregime") and isinstance(item, type):
            self.found.add(item)
        return item


def run_users_tests(folder, mode):
    for name in USERS_FILES:
        shutil.copy(HERE / name, folder)
    command = [sys.executable, "-m", "pytest", USERS_FILES[0], f"--r-reference={mode}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


def import_release(checkout):
    """Make the release this process's pyregime, and that of the processes which it starts."""
    os.environ["PYTHONPATH"] = str(checkout)
    sys.path.insert(0, str(checkout))
    release = pkgutil.resolve_name("pyregime")
    sys.path.remove(str(checkout))  # Its tests must not replace these.
    if not Path(release.__file__).is_relative_to(checkout):
        sys.exit(f"There is no pyregime in {checkout}.")
    return release


def write_json(path, content):
    """One line for each entry of each section, so that a search shows the whole entry."""
    sections = []
    for title, section in content.items():
        text = json.dumps(section)
        if isinstance(section, dict):
            lines = (f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in section.items())
            text = "{\n" + ",\n".join(lines) + "\n }"
        sections.append(f" {json.dumps(title)}: {text}")
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def write_files(folder):
    """Run in a scratch folder, so that results name their files by relative paths."""
    import pyregime
    from pyregime.testing import Recording
    from tests.released import examples, interface

    examples.simulate_series().to_csv("series.csv")
    y = examples.read_series(Path())
    Path("claims.toml").write_text(examples.claims(y))
    assert (check := pyregime.audit("claims.toml")).passed, check
    (folder / "pickles").mkdir(parents=True)
    for name in ("series.csv", "claims.toml"):
        shutil.copy(name, folder)

    classes, contents = set(), {}
    for name, result in examples.results(y).items():
        content = pickle.dumps(result, protocol=4)
        (folder / "pickles" / f"{name}.pickle").write_bytes(content)
        contents[name] = examples.attributes(ClassFinder(content, classes).load())
    write_json(folder / "contents.json", contents)
    write_json(folder / "interface.json", interface.take_snapshot(classes))

    examples.run_batch(y, folder / "batch")
    for name, compute in examples.RECORDED.items():
        with Recording(folder / "answers" / f"{name}.json", "record") as recording:
            recording.assert_matches(compute(y))
    run_users_tests(Path.cwd(), "record").check_returncode()
    shutil.copytree("r_answers", folder / "r_answers")


def main(checkout):
    release = import_release(Path(checkout).resolve())
    if (target := HERE / release.__version__).exists():
        sys.exit(f"{target} exists.")
    import pandas as pd

    warnings.simplefilter("ignore")
    # Text in pandas 3's own type would need pandas 3, and pyarrow, to unpickle.
    pd.set_option("future.infer_string", False)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_files(Path(scratch, "written"))
        shutil.copytree("written", target)


if __name__ == "__main__":
    main(*sys.argv[1:])
