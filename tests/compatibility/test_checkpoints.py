"""Checkpoints that release 0.1.0 wrote go on from where they were, to the right answer."""

import json
import shutil
from pathlib import Path

import pytest

import minep_core as minep
import truth
from compatibility.games import firm_cost, pair, stable_pairs
from compatibility.samples import RUNS, chase, cubic_cost, packing, pennies, spillover_cost
from methods.complete.small_games import enumerated

SAMPLES = Path(__file__).parents[1] / "data" / "v1" / "checkpoints"


def snapshot(name):
    return json.loads((SAMPLES / f"{name}.json").read_text())["snapshot"]


@pytest.fixture
def resume(tmp_path):
    """Solve from a copy of a sample, and check that its rounds are kept and not played again."""

    def resumed(name):
        build, options, _ = RUNS[name]
        file, seen = shutil.copy(SAMPLES / f"{name}.json", tmp_path), []
        result = minep.solve(
            build(), checkpoint=file, callback=lambda p: seen.append(len(p.history)), **options
        )
        stored = [record["seconds"] for record in snapshot(name)["history"]]
        assert stored
        assert [record.seconds for record in result.history[: len(stored)]] == stored
        assert seen == list(range(len(stored) + 1, result.rounds + 1))
        again = minep.solve(build(), checkpoint=file, **options)  # from what was just written
        assert (again.status, again.welfare) == (result.status, result.welfare)
        return result

    return resumed


def test_auto_in_the_middle_of_a_restart(resume):
    stored = snapshot("auto-restarts")
    assert json.loads(stored["memory"])["restart"] >= 1 and stored["stretch"]["played"]
    result = resume("auto-restarts")
    assert result.status == "equilibrium"
    assert {truth.key(result.profile)} == truth.equilibria(chase())
    assert sum(step.startswith("Played best responses") for step in result.steps) == 1


def test_cuts_with_lessons(resume):
    assert json.loads(snapshot("cuts-best")["memory"])["lessons"]
    result = resume("cuts-best")
    welfares, optimum = enumerated(packing())
    assert (result.status, result.complete) == ("equilibrium", True)
    assert result.welfare == welfares[truth.key(result.profile)] == max(welfares.values())
    assert result.social_optimum == pytest.approx(optimum)


def test_a_finished_proof_that_there_is_no_equilibrium(resume):
    result = resume("no-equilibrium")
    assert not truth.equilibria(pennies())
    assert (result.status, result.reason) == ("no_equilibrium", "exhausted")
    assert result.rounds == len(snapshot("no-equilibrium")["history"])


@pytest.mark.parametrize(
    ("name", "cost"), [("pyomo-nonlinear", cubic_cost), ("pyomo-spillover", spillover_cost)]
)
def test_a_pyomo_game(name, cost, resume):
    pytest.importorskip("pyscipopt")
    result = resume(name)
    a, b = pair(result)
    assert result.status == "equilibrium"
    assert (a, b) in stable_pairs(cost, cost)
    assert result.objectives == pytest.approx({"a": cost(a, b), "b": cost(b, a)})


def test_a_users_method_gets_its_memory_and_its_equilibria_back(resume):
    assert snapshot("own-method")["equilibria"]
    result = resume("own-method")
    assert (result.complete, result.rounds) == (True, 49)  # each profile once
    assert set(map(pair, result.equilibria)) == stable_pairs(firm_cost, firm_cost)


def test_a_false_proof_on_one_solvers_word_is_made_again(tmp_path):
    """Release 0.2.0 finished this run at costs of 4990."""
    folder = SAMPLES.parents[1] / "v2"
    file = shutil.copy(folder / "one-run-checkpoint.json", tmp_path)
    assert json.loads(Path(file).read_text())["snapshot"]["finished"] == "certified"
    result = minep.solve(minep.load(folder / "one-run-game.json"), checkpoint=file)
    assert result.status == "equilibrium"
    assert result.objectives == pytest.approx({"a": -3564.2, "b": -3564.2})
