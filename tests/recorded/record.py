"""Record live R's answers to every test that uses the `r` fixture, and write renv.lock.

With pytest arguments, only those tests are recorded, and the other recordings stay.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from pyregime.bridge.locate import find_r  # noqa: E402
from pyregime.bridge.session import SESSION  # noqa: E402
from pyregime.core.registry import r_packages  # noqa: E402
from tests.support.recordings import FOLDER, file_for, to_json  # noqa: E402


def write(path, versions, section, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {to_json(entries[key])}" for key in sorted(entries))
    path.write_text(f'{{"versions": {json.dumps(versions)},\n"{section}": {{\n{lines}\n}}}}\n')


def main(selection):
    packages = [*r_packages(), "renv"]
    # Naming every package stops the recording at once if one is missing.
    reply = SESSION.call(FOLDER / "datasets.R", "datasets", {}, packages)
    used = {name: reply.versions[name] for name in ("R", "fGarch", "strucchange")}
    write(file_for("datasets"), used, "values", reply.value)

    calls, versions = defaultdict(dict), defaultdict(dict)
    with tempfile.TemporaryDirectory() as folder:
        status = subprocess.call(
            [sys.executable, "-m", "pytest", "-q", "-n", "auto", *selection],
            cwd=ROOT,
            env=os.environ | {"PYREGIME_RECORD_INTO": folder},
        )
        for log in Path(folder).iterdir():
            for script, call, answer, ran in map(json.loads, log.read_text().splitlines()):
                earlier = calls[file_for(script)].setdefault(call, answer)
                if to_json(earlier) != to_json(answer):
                    print(f"Two calls that differ are both described as {call}.", file=sys.stderr)
                    status = 1
                versions[file_for(script)] |= ran
    for path, entries in calls.items():
        kept = json.loads(path.read_text())["calls"] if selection and path.exists() else {}
        write(path, versions[path], "calls", kept | entries)

    r = find_r()
    script = str(FOLDER / "write_lockfile.R")
    subprocess.run(
        r.script_command(script, str(ROOT / "renv.lock"), str(r.library), *packages), check=True
    )
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
