#!/bin/sh
# Puts the line of rpy2 that .venv lacks into .venv/other-rpy2, so that tests cover both.
set -eu
cd "$(dirname "$0")/.."

other=.venv/other-rpy2
! "$other/bin/python" -c 'import rpy2.rinterface' 2>/dev/null || exit 0
.venv/bin/python -c 'import rpy2.rinterface' 2>/dev/null || exit 0
if .venv/bin/python -m pip show --quiet rpy2-rinterface 2>/dev/null; then
  requirement="rpy2>=3.5.17,<3.6"
else
  requirement="rpy2-rinterface==3.6.5" # The last that loads an R older than 4.5.
fi
echo "setup: installing $requirement into $other, for the bridge's tests"
.venv/bin/python -m venv --clear "$other"
"$other/bin/python" -m pip install --quiet --no-cache-dir "$requirement" packaging ||
  echo "setup: could not install $requirement"
