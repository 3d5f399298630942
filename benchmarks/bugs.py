"""Plants each bug of tests/bugs/, and counts how many crosscheck and the tests catch.

Run it with every R package installed. Words on the command line choose bugs by name, and
--no-tests leaves out the tests, which take most of the time.
"""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import pyregime as pr  # noqa: E402
from pyregime.core.registry import get_method  # noqa: E402
from tests.bugs.catalogue import BUGS  # noqa: E402
from tests.bugs.planting import planted  # noqa: E402


def crosscheck_catches(bug):
    if not pr.crosscheck(bug.result()).passed:
        sys.exit(f"The check fails without the bug {bug.name!r}, so it cannot be counted.")
    with planted(bug):
        return pr.crosscheck(bug.result()).verdict == "disagree"


def pytest(*arguments):
    # A recorded test could fail only because the bug asks R something that was not recorded.
    options = ["-q", "-x", "--tb=no", "-k", "not recorded", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def failing_test(bug):
    """The first test to fail in the method's own folder. Tests that name the method run first."""
    package = get_method(bug.method).function.__module__.split(".")[1]
    files = sorted((ROOT / "tests" / package).glob("test_*.py"))
    word = bug.method.partition(".")[0].removesuffix("_test")
    files.sort(key=lambda file: -file.read_text(encoding="utf-8").count(word))
    finished = pytest("-p", "tests.bugs.plugin", "--bug", bug.name, *files)
    if finished.returncode > 1 or "\nERROR " in finished.stdout:
        sys.exit(f"The tests could not run with {bug.name!r}:\n{finished.stdout}")
    failed = re.search(r"^FAILED (.+?)(?: - .*)?$", finished.stdout, re.MULTILINE)
    return failed[1] if failed else None


def main(words):
    chosen = [word for word in words if not word.startswith("--")]
    bugs = [bug for bug in BUGS if not chosen or any(word in bug.name for word in chosen)]
    by_check = [crosscheck_catches(bug) for bug in bugs]
    by_test = [None] * len(bugs)
    if with_tests := "--no-tests" not in words:
        with ThreadPoolExecutor(cpu_count()) as pool:
            by_test = list(pool.map(failing_test, bugs))
        if any(by_test) and (sound := pytest(*set(filter(None, by_test)))).returncode:
            sys.exit(f"A test fails with no bug at all:\n{sound.stdout}")
    print("| method | bug | crosscheck | first test to fail |\n|---|---|---|---|")
    for bug, caught, test in zip(bugs, by_check, by_test, strict=True):
        named = test.partition("[")[0] if test else "MISSED" if with_tests else "not run"
        print(f"| {bug.method} | {bug.name} | {'caught' if caught else 'MISSED'} | {named} |")
    print(f"\ncrosscheck catches {sum(by_check)} of {len(bugs)} bugs.")
    if with_tests:
        print(f"The tests catch {sum(map(bool, by_test))} of {len(bugs)}.")
    return not all(by_check)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
