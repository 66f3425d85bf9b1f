import pytest


@pytest.fixture
def brisk(monkeypatch):
    """Volunteers without work ask again soon, so a run that is done need not stay long."""
    monkeypatch.setattr("primehunt.sharing.server._LEAST_WAIT", 0.25)
