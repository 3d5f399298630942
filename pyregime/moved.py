"""Modules that a release had elsewhere. Pickles and users' imports still name the old paths."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "pyregime."
MOVED = {
    "auditing.papers": "replication",
    "auditing.papers.boutahar2008": "replication.boutahar2008",
    "auditing.papers.chikhi2012": "replication.chikhi2012",
    "auditing.papers.chikhi2012_figures": "replication.chikhi2012_figures",
    "auditing.papers.chikhi2012_models": "replication.chikhi2012_models",
    "auditing.papers.dufrenot": "replication.dufrenot",
    "auditing.papers.dufrenot2005": "replication.dufrenot2005",
    "auditing.papers.dufrenot2008": "replication.dufrenot2008",
    "auditing.papers.gobbi2020": "replication.gobbi2020",
    "auditing.papers.run": "replication.run",
    "auditing.papers.study": "replication.study",
    "auditing.record_content": "records.content",
    "auditing.record_values": "records.values",
    "auditing.records": "records.format",
    "bridge.dispatch": "engines.dispatch",
    "bridge.optimum": "modeling.optimum_check",
    "core.blas": "numerics.blas",
    "core.comparison": "engines.comparison",
    "core.engines": "engines.choice",
    "core.export": "display.export",
    "core.files": "data.writing",
    "core.inference": "numerics.inference",
    "core.kernels": "numerics.kernels",
    "core.known_differences": "engines.known_differences",
    "core.long_run": "numerics.long_run",
    "core.model": "modeling.result",
    "core.optimize": "numerics.optimize",
    "core.parallel": "engines.parallel",
    "core.plotting": "display.plotting",
    "core.r_random": "numerics.r_random",
    "core.recursive": "numerics.recursive",
    "core.regression": "numerics.regression",
    "core.scalar_search": "numerics.scalar_search",
    "core.selection": "modeling.selection",
    "core.summary": "display.summary",
    "core.sup_chi2": "numerics.sup_chi2",
    "diagnostics.tables": "threshold.nonlinearity_table",
    "diagnostics.threshold_lr": "threshold.threshold_lr",
    "forecasting.forecast": "modeling.forecast",
    "workflows.replication": "replication.replicate",
}


class _OldPaths:
    """An import finder and loader that answers an old path with today's module."""

    def find_spec(self, name: str, *where: Any) -> ModuleSpec | None:
        is_old = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        today = MOVED[placeholder.__name__.removeprefix(_PACKAGE)]
        sys.modules[placeholder.__name__] = importlib.import_module(_PACKAGE + today)


def keep_old_paths() -> None:
    """Go first, or a module of a package that moved would be loaded again under its old name."""
    sys.meta_path.insert(0, _OldPaths())
