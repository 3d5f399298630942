"""The same methods on many series, to one table and a record for each series."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from pyregime.auditing.records import record_text
from pyregime.bridge.dispatch import python_versions
from pyregime.core import engines, options
from pyregime.core.errors import DataWarning, InputError, RUnavailableError, warn
from pyregime.core.files import PathLike
from pyregime.core.parallel import as_completed, child_seed, parallel
from pyregime.core.summary import Summarized, Summary
from pyregime.data.transforms import log_returns
from pyregime.workflows.batch_inputs import Member, gather
from pyregime.workflows.batch_methods import QUICK_METHODS, Choice, choose
from pyregime.workflows.batch_store import Outcome, Store, digest
from pyregime.workflows.estimates import Estimate, describe_failure, estimates

_COLUMNS = ["series", "method", *Estimate._fields, "status", "note"]
_KINDS = ("prices", "returns", "series")
_FAILURES_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Summarized):
    """The outcome of a batch.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each series, method and quantity. ``status`` is ``ok``, ``warning`` or
        ``failed``, and ``note`` says why.
    series : pandas.DataFrame
        For each series: its observations, its count of failed methods, its record, and how it
        was read.
    reused : int
        How many series an earlier run had finished.
    """

    table: pd.DataFrame
    series: pd.DataFrame
    reused: int

    @property
    def failures(self) -> pd.DataFrame:
        """Each method that failed on a series, and why."""
        return self.table.loc[self.table["status"] == "failed", ["series", "method", "note"]]

    def summary(self) -> Summary:
        """The counts, and the first failures."""
        failures = self.failures.drop_duplicates(["series", "note"])
        warned = self.table.loc[self.table["status"] == "warning", "series"]
        facts = {
            "Series": len(self.series),
            "Finished earlier": self.reused,
            "Read with a warning": (self.series["reading_warnings"] != "").sum(),
            "With a warning": warned.nunique(),
            "With a failure": failures["series"].nunique(),
            "Methods": tuple(self.table["method"].unique()),
        }
        shown = failures.head(_FAILURES_SHOWN)
        notes = [f"{row.series}, {row.method}: {row.note}" for row in shown.itertuples()]
        if len(failures) > len(shown):
            notes.append(f"The table has {len(failures) - len(shown)} more failures.")
        return Summary("Batch", facts, notes=notes)


@dataclass(frozen=True)
class _Plan:
    """All but the data that decides the outcome for a series."""

    choices: tuple[Choice, ...]
    kind: str
    seed: int
    engine: str
    records: bool

    def key(self, member: Member) -> str:
        labels = [choice.label for choice in self.choices]
        settings = [labels, self.kind, self.seed, self.engine, python_versions()]
        return digest(json.dumps([*settings, member.name, member.fingerprint()]))

    def failed(self, reason: str, *, final: bool) -> Outcome:
        return Outcome([_failure(choice, reason) for choice in self.choices], final=final)


def batch(
    data: Any,
    methods: str | Iterable[str] = QUICK_METHODS,
    *,
    kind: str = "prices",
    out: PathLike | None = None,
    panel: bool = False,
    reading: Mapping[str, Any] | None = None,
    seed: int = 0,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Batch:
    """Run the same methods on many series. A series that fails gets a row that says why.

    Parameters
    ----------
    data : DataFrame, mapping of names to series, or paths of files
        A series may start late or end early. A gap inside one is a failure, except that the
        file reader leaves such rows out and says so.
    methods : sequence of str
        Public names with any options, such as ``"felw"`` or ``"SETAR(order=3)"``.
    kind : {"prices", "returns", "series"}
        Prices and returns become absolute returns; `SEMIFARMA` takes the returns themselves.
        A series is used as it is.
    out : path, optional
        A folder for the table and the records. A later call reuses each series that was finished
        there with the same data, options and versions.
    panel : bool
        Take every numeric column of each file.
    reading : Mapping, optional
        Options of `read_series`, for files.
    seed : int
        Each series draws from this and its own name, whatever else the batch holds.
    engine : {"native", "r"}, optional
    jobs, scheduler
        As for `parallel`. Only this process reads and writes files.
    progress : bool
        Show a bar on a terminal.

    Returns
    -------
    Batch

    Examples
    --------
    >>> import pyregime as pr
    >>> prices = {name: pr.load_example(name) for name in ("sp500", "nasdaq")}
    >>> done = pr.batch(prices, ["gph", "felw(bandwidth=0.6)"], out="memory")
    >>> done.table.pivot(index="series", columns="method", values="estimate").shape
    (2, 2)
    >>> pr.batch(prices, ["gph", "felw(bandwidth=0.6)"], out="memory").reused
    2
    """
    plan = _Plan(
        choose(methods),
        options.choice("kind", kind, _KINDS),
        options.seed(seed),
        engines.resolve_engine(engine),
        records=out is not None,
    )
    with engines.engine(plan.engine), parallel(jobs, scheduler):
        store = None if out is None else Store(out)
        members = gather(
            data, options.flag("panel", panel), reading or {}, "Reading" if progress else None
        )
        rows, reused = _complete(members, plan, store, "Batch" if progress else None)
    table = pd.DataFrame(
        [[m.name, *row] for m in members for row in rows[m.name]], columns=_COLUMNS
    )
    failed = table.loc[table["status"] == "failed", "series"].value_counts()
    listing = {
        "observations": [0 if m.sample is None else len(m.sample) for m in members],
        "failures": [failed.get(m.name, 0) for m in members],
        "record": [store.record_of(m.name) if store else "" for m in members],
        "reading": [" ".join(m.notes) for m in members],
        "reading_warnings": [" ".join(m.warnings) for m in members],
    }
    names = pd.Index([member.name for member in members], name="series")
    done = Batch(table, pd.DataFrame(listing, names), reused)
    if store:
        store.write_tables(done.table, done.series)
    if len(failed):
        series, _, note = done.failures.iloc[0]
        warn(DataWarning(f"{len(failed)} of {len(members)} series failed, first {series}: {note}"))
    if doubtful := [member for member in members if member.warnings]:
        first = f"first {doubtful[0].name}: {doubtful[0].warnings[0]}"
        warn(DataWarning(f"{len(doubtful)} series were read with a warning, {first}"))
    return done


def _complete(
    members: list[Member], plan: _Plan, store: Store | None, progress: str | None
) -> tuple[dict[str, list[list[Any]]], int]:
    """Every series' rows, and how many series needed no work."""
    rows, keys = {}, {}
    if store:
        keys = {member.name: plan.key(member) for member in members}
        rows = {name: kept for name, key in keys.items() if (kept := store.recall(name, key))}
    pending = [member for member in members if member.name not in rows]
    died = plan.failed("The worker process died on this series, even alone.", final=False)
    outcomes = as_completed(partial(_examine, plan), pending, progress, lost=lambda _: died)
    for count, (position, outcome) in enumerate(outcomes):
        name = pending[position].name
        rows[name] = outcome.rows
        if store:
            if count == 0:
                store.withdraw_tables()
            store.keep(name, keys[name], outcome)
    return rows, len(members) - len(pending)


def _examine(plan: _Plan, member: Member) -> Outcome:
    if member.sample is None:
        return plan.failed(member.problem, final=True)
    series = member.sample.series()
    try:
        signed = log_returns(series) if plan.kind == "prices" else series
    except InputError as error:
        return plan.failed(str(error), final=True)
    target = signed if plan.kind == "series" else signed.abs()
    seed = child_seed(plan.seed, int(digest(member.name), 16))
    rows, results, final = [], {}, True
    for choice in plan.choices:
        try:
            result = choice.run(signed if choice.name == "SEMIFARMA" else target, seed)
            note = " ".join(result.provenance.warnings)
            status = "warning" if note else "ok"
            rows += [[choice.label, *row, status, note] for row in estimates(result)]
            results[choice.label] = result
        except RUnavailableError:
            raise
        except Exception as error:
            rows.append(_failure(choice, describe_failure(error)))
            final &= isinstance(error, InputError)  # R's crash or time limit may not recur.
    try:
        return Outcome(rows, record_text(results) if results and plan.records else None, final)
    except InputError as error:
        return plan.failed(f"Its record cannot be written: {error}", final=False)


def _failure(choice: Choice, reason: str) -> list[Any]:
    return [choice.label, *Estimate(""), "failed", reason]
