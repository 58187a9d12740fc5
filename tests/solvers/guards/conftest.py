import pytest

from minep_core.engine.dispatch import portfolio

LIBRARIES = {"scip": "pyscipopt", "gurobi": "gurobipy"}


@pytest.fixture(params=["auto", *LIBRARIES])
def solver(request):
    pytest.importorskip(LIBRARIES.get(request.param, "highspy"))
    return request.param


@pytest.fixture(params=LIBRARIES)
def outside_solver(request):
    pytest.importorskip(LIBRARIES[request.param])
    return request.param


@pytest.fixture
def unchecked(monkeypatch):
    """Let a solver's bound stand, as it does where a problem is too large to refute."""
    monkeypatch.setattr(portfolio, "needs_refuting", lambda problem, solver: False)
