"""An output replaces no input, device or pipe, and unasked no file of the user's."""

import os
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pyregime as pr
from pyregime.cli.main import app
from pyregime.core.registry import Method
from pyregime.data.outputs import written_by_pyregime
from pyregime.replication import replicate as replication
from tests.released import examples
from tests.support.checks import command, flags_allowed
from tests.support.series import series

FIT = "fit", "gph", "spx.data.csv"


@pytest.fixture(autouse=True)
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pr.load_example("sp500").iloc[2200:2400].to_csv("spx.data.csv")
    return Path("spx.data.csv")


@pytest.fixture
def refused(monkeypatch):
    """Gives the reason why a command stopped, before any work and with every file as it was."""

    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    def run(*arguments):
        before = contents()
        with monkeypatch.context() as patch:
            for owner, name in ((Method, "call"), (pr, "analyze"), (replication, "replicate")):
                patch.setattr(owner, name, lambda *_, **__: pytest.fail("The work began."))
            error = CliRunner().invoke(app, [*map(str, arguments)]).exception
        assert isinstance(error, pr.InputError), error
        assert contents() == before
        return str(error)

    return run


def succeed(*arguments):
    with flags_allowed():
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0


def test_an_input_is_never_replaced_under_any_name(refused, prices):
    Path("soft.json").symlink_to(prices)
    Path("hard.json").hardlink_to(prices)
    Path("here").symlink_to(".")
    for path in (prices.absolute(), "soft.json", "hard.json", f"here/{prices}", f"new/../{prices}"):
        assert "is an input" in refused(*FIT, "--save", path, "--force")
    assert "is an input" in refused(*FIT, "--save", "new.json", "--export-r", "spx.R", "--force")
    Path("report.html").symlink_to(prices)
    assert "is an input" in refused("analyze", prices, "--out", ".", "--force")
    Path("replication.csv").symlink_to(prices)
    assert "is an input" in refused("replicate", "--data", ".", "--out", ".", "--force")


def test_a_file_on_standard_input_is_an_input(prices):
    with prices.open() as file:
        finished = command("fit", "gph", "-", "--save", prices, "--force", stdin=file)
    assert (finished.returncode, "is an input" in finished.stderr) == (2, True)


def test_a_device_a_pipe_a_folder_or_another_output_is_refused(refused):
    os.mkfifo("pipe")
    ends = os.openpty()
    try:
        for path in ("pipe", os.ttyname(ends[1])):
            assert "a device, a pipe" in refused(*FIT, "--save", path, "--force")
    finally:
        for end in ends:
            os.close(end)
    assert "is a folder" in refused(*FIT, "--save", ".", "--force")
    assert "Not a directory" in refused(*FIT, "--save", "spx.data.csv/a.json")
    assert "two outputs" in refused(*FIT, "--save", "a.data.csv", "--export-r", "a.R")
    assert "must end in .R" in refused(*FIT, "--save", "a.json", "--export-r", "a.txt")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("a.json", (*FIT, "--save", "a.json")),
        ("a.R", (*FIT, "--export-r", "a.R")),
        ("a.data.csv", (*FIT, "--export-r", "a.R")),
        ("report.html", ("analyze", "spx.data.csv", "--check", "none", "--out", ".")),
        ("replication.csv", ("replicate", "dufrenot2005", "--data", ".", "--out", ".")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_the_users_needs_force_and_our_own_does_not(refused, name, arguments):
    Path(name).write_bytes(b"label,y\r\nmine,1\r\n")
    assert "did not write" in refused(*arguments)
    succeed(*arguments, "--force")
    assert "mine,1" not in Path(name).read_text()
    outputs = [path for path in Path().iterdir() if path.name != "spx.data.csv"]
    assert all(map(written_by_pyregime, outputs))


def test_python_keeps_the_same_rules(prices):
    estimate = pr.gph(pr.read_series(prices))
    with pytest.raises(pr.InputError, match="is an input"):
        pr.save(estimate, prices, force=True)
    with pytest.raises(pr.InputError, match="is an input"):
        pr.export_r(estimate, "spx.R", force=True)
    assert not Path("spx.R").exists()
    Path("mine.json").write_text("{}")
    with pytest.raises(pr.InputError, match="force=True"):
        pr.save(estimate, "mine.json")
    pr.save(estimate, "mine.json", force=True)
    pr.save(pr.load("mine.json"), "mine.json")
    assert pr.export_r(estimate, "a.R") == pr.export_r(estimate, "a.R")


def test_an_empty_file_and_the_files_of_a_release_may_be_replaced(tmp_path):
    with tempfile.NamedTemporaryFile(dir=tmp_path) as file:
        pr.save(pr.gph(series("lynx")), file.name)
        assert pr.load(file.name).nobs == 114
    released = [path for path in examples.HERE.glob("*/batch/**/*") if path.is_file()]
    assert released
    assert all(map(written_by_pyregime, released))
