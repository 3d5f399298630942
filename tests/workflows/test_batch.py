import csv
import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import pyregime as pr
from pyregime.bridge.session import Session
from pyregime.cli.batch import batch as batch_command
from pyregime.core.registry import all_methods
from pyregime.engines import dispatch
from pyregime.records.format import load
from pyregime.workflows import batch as workflow
from pyregime.workflows import batch_methods
from pyregime.workflows.batch import batch
from pyregime.workflows.batch_store import Store
from tests.bridge.processes import PROMPTLY, dask_cluster, living, script, wait_until
from tests.released import examples
from tests.support.checks import flags_allowed, python
from tests.support.series import noise

RANDOM = [*batch_methods.QUICK_METHODS, "setar_test(order=1, draws=19)"]


def panel(width, nobs=300):
    prices = {f"s{n}": 100 * np.exp(np.cumsum(noise(nobs, n)) / 100) for n in range(width)}
    return pd.DataFrame(prices, pd.bdate_range("2020-01-01", periods=nobs, name="date"))


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def finished(folder):
    return list(folder.glob("finished/*.json"))


@pytest.fixture
def runs(monkeypatch):
    """The name of the series in each call of a method."""
    names, run = [], batch_methods.Choice.run

    def counted(choice, data, seed):
        names.append(data.name)
        return run(choice, data, seed)

    monkeypatch.setattr(batch_methods.Choice, "run", counted)
    return names


def test_the_table_and_the_records_hold_what_direct_calls_give(tmp_path):
    prices = panel(2)
    done = batch(prices, out=tmp_path)
    y = pr.log_returns(prices["s1"]).abs()
    table = done.table.set_index(["series", "method", "quantity"]).sort_index().loc["s1"]
    felw, fit = pr.felw(y), pr.SETAR(y, 2).fit()
    assert table.loc["felw", "d"].tolist()[:5] == [felw.d, felw.se, *felw.conf_int(), felw.pvalue]
    assert table.loc["SETAR(order=2)", "threshold1"]["estimate"] == fit.thresholds[0]
    test = table.loc["terasvirta_test(lags=2)", "statistic"]
    assert test["pvalue"] == pr.terasvirta_test(y, 2).pvalue
    record = load(tmp_path / done.series.loc["s1", "record"])
    pd.testing.assert_series_equal(record["SETAR(order=2)"].resid, fit.resid)
    written = pd.read_csv(tmp_path / "table.csv", converters={"estimate": float})
    assert written["estimate"].tolist() == done.table["estimate"].tolist()


def test_each_kind_of_data():
    returns = pr.log_returns(panel(1)["s0"])
    for kind, y in (("returns", returns.abs()), ("series", returns)):
        assert batch({"a": returns}, "gph", kind=kind).table["estimate"].item() == pr.gph(y).d


def test_every_method_that_can_be_chosen_fills_the_table_and_a_record(tmp_path):
    needs = {"SETAR": "order=1", "LSTAR": "order=1", "setar_test": "order=1, draws=9"}
    needs |= {"chow_test": "point=100", "SEMIFARMA": "volatility='garch'"}
    needs |= {"break_tests": "max_breaks=1", "equal_memory_test": "draws=9"}
    methods = []
    for name in all_methods():
        try:
            methods += [c.label for c in batch_methods.choose(f"{name}({needs.get(name, '')})")]
        except pr.InputError:
            continue
    assert {"gph", "ARFIMA", "bai_perron", "bds_test", "ThresholdMemory.arranged"} < set(methods)
    done = batch(panel(1, 400), methods, out=tmp_path)
    assert done.table.groupby("method")["estimate"].count().min() > 0
    record = load(tmp_path / done.series["record"].item())
    assert record.keys() == set(methods)
    assert record["SEMIFARMA(volatility='garch')"].sample.values.min() < 0


def test_bad_series_do_not_stop_the_rest(tmp_path):
    prices = panel(6).assign(s1=5.0, text="x")
    prices.iloc[100, 2], prices.iloc[7, 3] = np.nan, -1
    prices.iloc[:40, 4] = prices.iloc[-9:, 4] = prices.iloc[9:, 5] = np.nan
    with pytest.warns(pr.DataWarning, match="5 of 7 series failed, first s1: .*constant"):
        done = batch(prices, ["gph", "jarque_bera_test"], out=tmp_path)
    reasons = done.failures.groupby("series")["note"].first()
    expected = {"s2": "missing", "s3": "positive", "s5": "too short", "text": "holds text"}
    assert all(words in reasons[name] for name, words in expected.items())
    assert done.series["failures"].tolist() == [0, 2, 2, 2, 0, 1, 2]
    assert done.series.loc["s4", "observations"] == 251
    assert done.series.index[done.series["record"] != ""].tolist() == ["s0", "s4", "s5"]
    assert "s3, gph: Prices must be positive" in repr(done)


def test_a_failure_that_may_pass_is_tried_again(tmp_path, monkeypatch):
    run = batch_methods.Choice.run

    def short_of_memory(choice, data, seed):
        if data.name == "s1":
            raise MemoryError("no room")
        return run(choice, data, seed)

    with monkeypatch.context() as patch, flags_allowed():
        patch.setattr(batch_methods.Choice, "run", short_of_memory)
        first = batch(panel(3), "gph", out=tmp_path)
    assert first.failures["note"].tolist() == ["MemoryError: no room"]
    again = batch(panel(3), "gph", out=tmp_path)
    assert (again.reused, len(again.failures)) == (2, 0)


def test_a_series_that_kills_its_worker_is_one_failure(tmp_path, monkeypatch):
    def fatal(plan, member):  # A worker imports the real function afresh.
        return os._exit(1) if member.name == "s1" else workflow._examine(plan, member)

    with monkeypatch.context() as patch, flags_allowed():
        patch.setattr(workflow, "_examine", fatal)
        done = batch(panel(3), "gph", out=tmp_path, jobs=2)
    assert done.table["status"].tolist() == ["ok", "failed", "ok"]
    assert "died" in done.failures["note"].item()
    assert batch(panel(3), "gph", out=tmp_path).reused == 2


def test_a_missing_r_stops_the_batch(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    monkeypatch.setattr(dispatch, "SESSION", Session())
    with pytest.raises(pr.RUnavailableError, match="unset R_HOME"):
        batch(panel(2), "gph", engine="r")


def test_a_seed_belongs_to_the_series_not_to_its_place(tmp_path):
    def seeds(data, method="white_nn_test", **settings):
        records = batch(data, method, out=tmp_path, **settings).series["record"]
        return {n: load(tmp_path / r)[method].provenance.seed for n, r in records.items()}

    every = seeds(panel(3))
    assert len(set(every.values())) == 3
    assert seeds(panel(3), seed=1)["s2"] != every["s2"]
    assert seeds(panel(3)[["s2"]]) == {"s2": every["s2"]}
    assert seeds(panel(1), "white_nn_test(seed=5)") == {"s0": 5}


def test_only_what_changed_is_done_again(tmp_path, runs):
    prices = dict(panel(8).items())
    records = [tmp_path / path for path in batch(prices, "gph", out=tmp_path).series["record"]]
    prices["s0"] = prices["s0"].where(np.arange(300) != 5, 99.0)
    prices["s1"] = prices["s1"].shift(1, freq="B")
    records[2].unlink()
    records[3].write_text(records[4].read_text())
    note = tmp_path / "finished" / records[5].name
    note.write_text(note.read_text()[:50])
    note = tmp_path / "finished" / records[6].name
    note.write_text(json.dumps(json.loads(note.read_text()) | {"rows": [["gph", "d", 9.0]]}))
    runs.clear()
    assert batch(prices, "gph", out=tmp_path).reused == 2
    assert runs == ["s0", "s1", "s2", "s3", "s5", "s6"]
    resumed = files_in(tmp_path)
    batch(prices, "gph", out=tmp_path / "afresh")
    assert resumed == files_in(tmp_path / "afresh")


@pytest.mark.parametrize(
    "change", [{"methods": "gph(m=9)"}, {"kind": "series"}, {"seed": 1}, {"engine": "r"}], ids=str
)
def test_other_options_reuse_nothing(tmp_path, change, request):
    if "engine" in change:
        request.getfixturevalue("live_r")
    settings = {"methods": "gph", "out": tmp_path}
    assert [batch(panel(1), **settings).reused for _ in range(2)] == [0, 1]
    assert batch(panel(1), **settings | change).reused == 0


def test_a_series_that_has_gone_bad_loses_its_old_record(tmp_path):
    batch(panel(1), "gph", out=tmp_path)
    with flags_allowed():
        batch(-panel(1), "gph", out=tmp_path)
    assert list(tmp_path.glob("records/*")) == []


def test_no_table_of_an_earlier_run_stays_beside_new_records(tmp_path, monkeypatch):
    batch(panel(2), "gph", out=tmp_path)
    monkeypatch.setattr(Store, "write_tables", lambda *_: signal.default_int_handler(2, None))
    with pytest.raises(KeyboardInterrupt):
        batch(panel(2), "felw", out=tmp_path)
    assert list(tmp_path.glob("*.csv")) == []


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """A panel as a file, and the folder of one uninterrupted run on one core."""
    folder = tmp_path_factory.mktemp("serial")
    panel(60).to_csv(folder / "panel.csv")
    batch(folder / "panel.csv", RANDOM, panel=True, out=folder / "out")
    return folder / "panel.csv", files_in(folder / "out")


COMMAND = """
import signal, typer
from pyregime.cli.batch import batch
signal.signal(signal.SIGINT, signal.default_int_handler)
typer.run(batch)
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda how: how.name)
def test_an_interrupted_command_on_two_cores_resumes(serial, tmp_path, runs, how):
    file, expected = serial
    methods = [f"--method={method}" for method in RANDOM]
    with script(COMMAND, file, "--panel", "--jobs=2", "--out", tmp_path, *methods) as process:
        wait_until(lambda: len(finished(tmp_path)) >= 5 or process.poll() is not None)
        os.killpg(process.pid, how)
        _, errors = process.communicate(timeout=PROMPTLY)
    wait_until(lambda: not living(process.pid), PROMPTLY)
    if how == signal.SIGINT:
        assert "repeat the command" in errors
        assert "Traceback" not in errors
    kept = len(finished(tmp_path))
    assert 5 <= kept < 60, errors
    assert batch(file, RANDOM, panel=True, out=tmp_path).reused == kept
    assert len(runs) == (60 - kept) * len(RANDOM)
    assert files_in(tmp_path) == expected


def test_dask_with_a_worker_killed_in_mid_run(serial, tmp_path):
    file, expected = serial
    with dask_cluster() as cluster, ThreadPoolExecutor(1) as pool:
        settings = {"panel": True, "out": tmp_path, "scheduler": cluster.scheduler_address}
        running = pool.submit(batch, file, RANDOM, **settings)
        wait_until(lambda: finished(tmp_path) or running.done())
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert len(finished(tmp_path)) < 60
        running.result(300)
    assert files_in(tmp_path) == expected


def test_files_with_the_same_name_a_gap_or_no_data(tmp_path):
    prices = panel(2)
    prices.iloc[50, 1] = np.nan
    paths = [tmp_path / folder / "x.csv" for folder in "ab"]
    for path, name in zip(paths, prices, strict=True):
        path.parent.mkdir()
        prices[name].to_csv(path)
    prices.to_csv(tmp_path / "wide.csv")
    with pytest.warns(pr.DataWarning) as caught:
        done = batch([*paths, tmp_path / "absent.csv", tmp_path / "wide.csv"], "gph")
    assert done.series.index.tolist() == [*map(str, paths), "absent", "wide"]
    assert done.series["observations"].tolist() == [300, 299, 0, 0]
    assert "Left out 1 row" in str(caught[-1].message)
    assert "--panel" in done.failures["note"].iloc[-1]


def test_a_panel_as_a_spreadsheet_saves_it(tmp_path):
    prices = (30 * panel(3)).round(2).set_axis(["=1+1", "../b", "B"], axis=1)
    prices.iloc[:20, 1] = np.nan
    saved = prices.assign(currency="EUR", empty=np.nan, broken=prices["B"].astype(object))
    saved.iloc[9, -1] = "1x2"
    text = saved[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    (tmp_path / "p.csv").write_text("Kurse\n\n" + text.replace("\n", "\r\n"), encoding="cp1252")
    with flags_allowed():
        done = batch(tmp_path / "p.csv", "gph", panel=True, out=tmp_path / "out")
    pd.testing.assert_frame_equal(done.table.head(3), batch(prices, "gph").table, check_exact=True)
    assert done.failures["series"].tolist() == ["empty", "broken"]
    assert len(list(tmp_path.glob("out/records/*.json"))) == 3
    with (tmp_path / "out" / "table.csv").open() as file:
        assert list(csv.reader(file))[1][0] == "'=1+1"


def test_a_panel_without_dates_or_with_labelled_rows(tmp_path):
    prices = panel(2)
    expected = batch(prices, "gph").table
    prices.to_csv(tmp_path / "plain.csv", index=False)
    stacked = pd.concat([prices.assign(venue="A"), prices.pow(2).add(1).assign(venue="B")])
    stacked.to_csv(tmp_path / "stacked.csv")
    for name, reading in (("plain", {}), ("stacked", {"where": "venue=A", "date_column": "date"})):
        done = batch(tmp_path / f"{name}.csv", "gph", panel=True, reading=reading)
        pd.testing.assert_frame_equal(done.table, expected, check_exact=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": "nothing"}, "There is no method"),
        ({"methods": "SETAR"}, "order"),
        ({"methods": "SETAR(2)"}, "by keyword"),
        ({"methods": "SETAR(order=2, lag=1)"}, "lag"),
        ({"methods": "gph(m=print(1))"}, "is not a method"),
        ({"methods": "frac_diff(d=0.4)"}, "no estimates"),
        ({"methods": []}, "at least one method"),
        ({"kind": "levels"}, "kind must be"),
        ({"data": {}}, "no series"),
        ({"data": [1.0, 2.0]}, "data must be"),
        ({"data": ["a.csv", "a.csv"]}, "2 series are named"),
        ({"data": "a.csv", "reading": {"decimal": "x"}}, "decimal"),
        ({"data": "a.csv", "reading": {"column": "x"}, "panel": True}, "not both"),
    ],
    ids=str,
)
def test_a_mistake_is_refused_before_any_work(changes, message, runs):
    with pytest.raises(pr.InputError, match=message):
        batch(**{"data": panel(1)} | changes)
    assert runs == []


def test_a_table_of_the_users_own_is_not_overwritten(tmp_path):
    (tmp_path / "series.csv").write_text("mine")
    with pytest.raises(pr.InputError, match="another folder"):
        batch(panel(1), "gph", out=tmp_path)
    assert (tmp_path / "series.csv").read_text() == "mine"


def test_the_command(tmp_path):
    app = typer.Typer()
    app.command()(batch_command)
    panel(2).to_csv(tmp_path / "a.csv")

    def run(*arguments):
        files = [str(tmp_path / name) for name in ("a.csv", "absent.csv")]
        return CliRunner().invoke(app, [*files, "--out", str(tmp_path / "out"), *arguments])

    outcome = run("--jobs=1", "--column=s1")
    assert outcome.exit_code == 0, outcome.exception
    assert "absent, gph(bandwidth=0.65): Cannot open" in outcome.output
    table = pd.read_csv(tmp_path / "out" / "table.csv").query("series == 'a'")
    assert tuple(table["method"].unique()) == batch_methods.QUICK_METHODS
    assert "No series gave a result" in str(run("--jobs=1", "--column=none").exception)
    assert "not both" in str(run("--jobs=1", "--scheduler=tcp://127.0.0.1:0").exception)


def test_the_command_imports_nothing_heavy():
    code = "import sys, pyregime.cli.batch; print({'numpy', 'pandas'} & set(sys.modules))"
    assert python("-c", code).stdout == "set()\n"


def methods_in(folder):
    """The methods in a folder's table, which its records must hold too."""
    table, listed = pd.read_csv(folder / "table.csv"), pd.read_csv(folder / "series.csv")
    methods = set(table["method"])
    assert all(load(folder / path).keys() == methods for path in listed["record"].dropna())
    return methods


def test_a_batch_of_other_methods_keeps_the_first_ones_results(tmp_path, runs):
    first = batch(panel(2), "gph", out=tmp_path)
    second = batch(panel(2), "felw", out=tmp_path)
    assert set(second.table["method"]) == {"felw"}
    assert methods_in(tmp_path) == {"gph", "felw"}
    runs.clear()
    pd.testing.assert_frame_equal(batch(panel(2), "gph", out=tmp_path).table, first.table)
    assert batch(panel(2), ["felw", "gph", "qu_test"], out=tmp_path).earlier == ""
    assert runs == ["s0", "s1"]
    assert methods_in(tmp_path) == {"gph", "felw", "qu_test"}


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "series"},
        {"seed": 1},
        {"data": panel(2) + 1, "methods": "felw"},
        {"data": -panel(2)},
        {"data": {"s0": panel(1)["s0"].rename("open"), "s1": panel(2)["s1"].rename("open")}},
    ],
    ids=["kind", "seed", "data and methods", "unusable data", "column"],
)
def test_results_that_cannot_stay_are_set_aside(tmp_path, change):
    settings = {"data": panel(2), "methods": "gph", "out": tmp_path}
    batch(**settings)
    before = files_in(tmp_path)
    with flags_allowed():
        done = batch(**settings | change)
    assert files_in(tmp_path / "earlier" / "1") == before
    assert done.earlier in repr(done).replace("\n", "")


def test_the_rows_of_series_that_left_are_set_aside(tmp_path):
    batch(panel(2), "gph", out=tmp_path)
    table = (tmp_path / "table.csv").read_bytes()
    assert batch(panel(1), "gph", out=tmp_path).reused == 1
    assert (tmp_path / "earlier/1/table.csv").read_bytes() == table
    assert len(list(tmp_path.glob("records/*"))) == 2


def test_a_folder_of_the_first_release_loses_nothing(tmp_path):
    release = examples.HERE / "0.1.0"
    folder = shutil.copytree(release / "batch", tmp_path / "batch")
    y = examples.read_series(release)
    data = {"whole": y, "half": y.iloc[100:]}
    batch(data, "felw", kind="series", out=folder)
    assert methods_in(folder) == {"felw", *examples.BATCH_METHODS}
    notes = pd.read_csv(folder / "table.csv").query("method == 'gph'")["note"]
    assert notes.tolist() == ["Computed by pyregime 0.1.0."] * 2
    with flags_allowed():
        done = batch(data, examples.BATCH_METHODS, kind="series", out=folder)
    assert methods_in(folder) == {"felw", *examples.BATCH_METHODS}
    for path in done.series["record"]:
        old, kept = load(release / "batch" / path)["gph"], load(Path(done.earlier, path))["gph"]
        assert (kept.d, kept.provenance) == (old.d, old.provenance)
        assert load(folder / path)["gph"].provenance.versions["pyregime"] == pr.__version__


def test_a_batch_replaces_no_input_and_no_file_of_the_users(tmp_path, runs):
    record = tmp_path / batch(panel(1), "gph", out=tmp_path).series["record"].item()
    record.write_text("mine")
    assert Path(batch(panel(1), "gph", out=tmp_path).earlier, "records", record.name).exists()
    runs.clear()
    panel(1).to_csv(tmp_path / "series.csv")
    with pytest.raises(pr.InputError, match="did not write"):
        batch(panel(1), "felw", out=tmp_path)
    with pytest.raises(pr.InputError, match="is an input"):
        batch(tmp_path / "series.csv", "felw", out=tmp_path, force=True)
    assert runs == []
    (tmp_path / "series.csv").write_text("mine")
    batch(panel(1), "felw", out=tmp_path, force=True)
    assert methods_in(tmp_path) == {"gph", "felw"}


def test_the_readers_warnings_reach_the_record(tmp_path):
    prices = panel(1)
    prices.iloc[50] = np.nan
    prices.to_csv(tmp_path / "a.csv")
    with flags_allowed():
        done = batch(tmp_path / "a.csv", "gph", out=tmp_path / "out")
    (warning,) = load(tmp_path / "out" / done.series["record"].item())["gph"].provenance.warnings
    assert "Left out 1 row" in warning
