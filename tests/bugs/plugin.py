"""`pytest -p tests.bugs.plugin --bug NAME` runs any tests with that bug in the package."""

import pytest


def pytest_addoption(parser):
    parser.addoption("--bug", help="the name of a bug in tests/bugs/catalogue.py")


@pytest.fixture(scope="session", autouse=True)
def _bug(request):
    from tests.bugs.catalogue import BUGS
    from tests.bugs.planting import planted

    with planted({bug.name: bug for bug in BUGS}[request.config.getoption("--bug")]):
        yield
