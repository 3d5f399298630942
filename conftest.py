"""Test set-up shared by tests/ and by the examples in docstrings."""

import os

# Tests run one process a core, so threads inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

pytest_plugins = ["tests.support.r_plugin"]
