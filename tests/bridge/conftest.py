import pytest

from pyregime.bridge.session import Session
from pyregime.engines import dispatch
from tests.bridge.processes import OTHER_PYTHON
from tests.support.r_plugin import missing


@pytest.fixture(params=["installed rpy2", "other rpy2"])
def session(request, live_r, monkeypatch):
    if request.param == "other rpy2":
        if not OTHER_PYTHON.exists():
            missing("the other line of rpy2, which `make test` installs")
        monkeypatch.setenv("PYREGIME_R_PYTHON", str(OTHER_PYTHON))
    session = Session()
    yield session
    session.close()


@pytest.fixture
def fresh(monkeypatch):
    """The public functions start a worker of their own, in the test's environment."""
    session = Session()
    monkeypatch.setattr(dispatch, "SESSION", session)
    yield session
    session.close()
