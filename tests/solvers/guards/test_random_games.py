"""A slice of benchmarks/formula_games.py, and proof that its judge can fail."""

from pathlib import Path

import attrs
import pytest

import minep_core as minep
from minep_core.plugin import Ending


@pytest.fixture(autouse=True)
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")


@pytest.fixture
def verdicts():
    from formula_fuzz.claims import judge
    from formula_fuzz.drawing import draw
    from formula_fuzz.truth import Truth

    return lambda seeds, solver: {s: judge(Truth(draw(s)), s, solver, 0.5) for s in seeds}


@pytest.mark.slow
def test_no_claim_is_false(verdicts, solver):
    found = verdicts(range(30 if solver == "auto" else 10), solver)
    assert {seed: v.falsehoods for seed, v in found.items() if v.falsehoods} == {}
    assert sum(verdict.is_decided for verdict in found.values()) >= len(found) / 3


@pytest.mark.usefixtures("unchecked")
@pytest.mark.parametrize("seed", [1230, 1792, 1915, 2052])
def test_games_on_which_gurobis_presolve_cuts_off_the_optimum(seed):
    pytest.importorskip("gurobipy")
    from formula_fuzz import claims, drawing, truth

    drawn = drawing.draw(seed)
    drawn.question, drawn.terms["b"] = None, []
    verdict = claims.judge(truth.Truth(drawn), seed, "gurobi", 30)
    assert (verdict.outcome, verdict.falsehoods) == ("refuted", [])


@pytest.mark.slow
def test_the_judge_catches_a_bound_that_is_too_good(verdicts, monkeypatch):
    from minep_core.engine.dispatch.portfolio import SolverPortfolio

    honest = SolverPortfolio.solve

    def content(self, problem, gap):
        reply = honest(self, problem, gap)
        if not problem.current_is_feasible:
            return reply
        stay = {"strategy": problem.current, "value": 0.0, "cost_change": 0.0}
        return attrs.evolve(reply, bound=0.0, ending=Ending.SOLVED, **stay)

    monkeypatch.setattr(SolverPortfolio, "solve", content)
    assert sum(bool(v.falsehoods) for v in verdicts(range(10), "auto").values()) >= 3


@pytest.mark.slow
def test_the_judge_catches_a_false_denial_with_continuous_variables(verdicts, monkeypatch):
    denial = minep.Result(status=minep.Status.NO_EQUILIBRIUM, reason="exhausted")
    seeds = range(9, 100, 10)
    honest = verdicts(seeds, "auto")
    monkeypatch.setattr(minep, "solve", lambda game, **options: denial)
    caught = {seed for seed, verdict in verdicts(seeds, "auto").items() if verdict.falsehoods}
    assert caught >= {seed for seed in seeds if honest[seed].outcome == "equilibrium"} != set()
