"""Every pytest run imports the plugin, wherever pyregime is installed."""

from tests.support.checks import python


def test_it_loads_without_the_names_that_pytest_6_lacks_and_loads_little():
    code = """
import sys, pytest
del pytest.Parser, pytest.Config, pytest.FixtureRequest
before = set(sys.modules)
import pyregime.testing.plugin
loaded = {name for name in set(sys.modules) - before if name not in sys.stdlib_module_names}
print(*sorted(loaded))
"""
    finished = python("-c", code)
    own = ["", ".core", ".core.discovery", ".moved", ".testing", ".testing.plugin"]
    assert finished.stdout.split() == ["lazy_loader", *(f"pyregime{name}" for name in own)], (
        finished.stderr
    )
