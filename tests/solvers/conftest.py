import pytest

from minep_core.engine.installed import installed

LIBRARIES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}


@pytest.fixture(params=LIBRARIES)
def solver(request):
    pytest.importorskip(LIBRARIES[request.param])
    return installed().get("solver", request.param)


@pytest.fixture
def respond(solver):
    """Solve one problem in a fresh session."""

    def solved(problem, *, gap=1e-7, time_limit=30, options=None):
        session = solver.open(problem, options or {})
        try:
            return session.solve(problem, gap=gap, time_limit=time_limit)
        finally:
            session.close()

    return solved
