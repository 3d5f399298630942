import dataclasses
from typing import Any

import typer
from typer.testing import CliRunner

from pyregime.cli.reading import with_reading_options
from pyregime.data.files.settings import Settings
from pyregime.data.reader import read_file
from tests.support.checks import python

app = typer.Typer(add_completion=False)


@app.command()
@with_reading_options
def show(file: str, reading: dict[str, Any], scale: int = 1):
    typer.echo((scale * read_file(file, **reading).series).to_csv(header=False))


def test_each_option_of_the_reader_has_its_flag():
    flags = {flag for p in typer.main.get_command(app).params for flag in p.opts} - {"file"}
    names = [field.name for field in dataclasses.fields(Settings)]
    assert flags == {"--scale", *("--" + name.replace("_", "-") for name in names)}


def test_the_flags_reach_the_reader():
    flags = "- --column b --date-order mdy --decimal comma --missing x --missing y --scale 2"
    text = "d;a;b\n01/02/2024;1;1,125\n01/03/2024;1;x\n01/04/2024;1;y\n"
    assert CliRunner().invoke(app, flags.split(), input=text).output.split() == ["2024-01-02,2.25"]


def test_the_flags_need_no_numerical_library():
    code = "import sys, pyregime.cli.reading; print({'numpy', 'pandas'} & set(sys.modules))"
    assert python("-c", code).stdout.strip() == "set()"
