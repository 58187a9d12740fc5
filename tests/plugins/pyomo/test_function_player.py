"""Players given as functions, and declared potentials. Neither needs Pyomo."""

import copy
import runpy
from pathlib import Path

import numpy as np
import pytest

import minep_core as minep
from minep_core.methods.iterative.sampling import sample_moves

EXAMPLES = Path(__file__).parents[3] / "examples"


def lone(respond, objective=lambda profile: (profile["a"] - 2) ** 2, **rest):
    given = {"objective": objective, "respond": respond, "upper": 5, "integer": True}
    return minep.Game([minep.FunctionPlayer("a", 1, **given)], **rest)


def test_the_learning_agent_reaches_a_true_equilibrium_on_its_own_word():
    example = runpy.run_path(str(EXAMPLES / "learning_agent.py"))
    result = minep.solve(
        example["game"], method="inexact-proximal", tau=10, delta="geometric", eps=0.01
    )
    assert (result.status, result.trusted) == ("equilibrium", ("learner",))
    (mine,), (theirs,) = result.profile.values()
    q = np.arange(11)
    assert mine == np.argmax(q * (28 - q - theirs) - 0.4 * q**1.5)
    assert theirs == np.argmax(q * (25.5 - q - mine))
    assert example["learner"].trials > 1


def test_an_error_bound_above_eps_proves_nothing():
    result = minep.solve(lone(lambda request: ([2], 0.5)), method="best-response")
    assert (result.status, result.regret["a"]) == ("undecided", pytest.approx(0.5))


def test_a_bound_that_the_current_strategy_refutes_is_void():
    certificate = minep.verify(lone(lambda request: ([5], 0.0)), {"a": [1]})
    assert certificate.regret == {"a": None}


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ([2], "must return a pair"),
        (([2], -1), "error bound"),
        (([2], float("nan")), "error bound"),
        (([2, 2], 0), "2 entries"),
        (([2.5], 0), "must be an integer"),
        (([6], 0), "outside its bounds"),
    ],
)
def test_a_bad_answer_is_named(answer, complaint):
    with pytest.raises(minep.InputError, match=complaint):
        minep.solve(lone(lambda request: answer))


@pytest.mark.parametrize("value", [None, float("nan"), [1, 2]])
def test_a_bad_objective_is_named(value):
    with pytest.raises(minep.InputError, match="the value of 'objective'"):
        minep.solve(lone(lambda request: ([2], 0), lambda profile: value))


def test_a_request_holds_the_shared_rows():
    def respond(request):
        return [min(2, request.constraints.upper[0])], 0

    result = minep.solve(lone(respond, shared={"matrix": [[1]], "upper": [1]}))
    assert (result.status, result.values("a")) == ("equilibrium", {"x[0]": 1})


def test_a_function_that_writes_on_its_request_changes_no_verdict():
    def respond(request):
        request.profile["b"][:] = 0
        return [2], 0

    def objective(profile):
        return profile["b"] * (profile["a"] - 2) ** 2

    players = [lone(respond, objective).players[0], minep.Player("b", [-1], upper=1)]
    assert minep.verify(minep.Game(players), {"a": [0], "b": [1]}).gains["a"] == 4


def test_a_copy_keeps_its_functions():
    assert copy.deepcopy(lone(lambda request: ([2], 0))).objectives({"a": [5]}) == {"a": 9}


def splitters(potential, *, integer, upper=1000):
    """Two players each split 1000 units over three links, which no random guess does exactly."""
    whole = minep.Constraints([[1, 1, 1]], lower=[1000], upper=[1000])
    shape = {"upper": upper, "integer": integer, "constraints": whole}
    players = [
        minep.Player(name, [1, 5, 9], quadratic={name: np.eye(3), rival: np.eye(3)}, **shape)
        for name, rival in ("ab", "ba")
    ]
    return minep.Game(players, potential=potential)


def true_potential(profile):
    a, b = profile.values()
    return (a + b) @ [1, 5, 9] + a @ a + b @ b + a @ b


@pytest.mark.parametrize("upper", [1000, None])
@pytest.mark.parametrize("integer", [True, False])
def test_samples_keep_to_equality_constraints(integer, upper):
    moves = list(sample_moves(splitters(None, integer=integer, upper=upper), seed=0))
    assert len(moves) > 100
    for move in moves:
        assert [x.sum() for x in move.after.values()] == pytest.approx([1000, 1000])
        change = true_potential(move.after) - true_potential(move.before)
        assert move.cost_change == pytest.approx(change, abs=1e-6)


def test_a_true_potential_is_accepted():
    result = minep.solve(splitters(true_potential, integer=True))
    assert (result.status, result.potential) == ("equilibrium", "declared")


@pytest.mark.parametrize(
    "wrong",
    [
        lambda profile: -true_potential(profile),
        lambda profile: true_potential(profile) - profile["a"] @ profile["b"],
        lambda profile: 7.0,
        lambda profile: float("nan"),
    ],
)
def test_a_wrong_potential_of_constrained_players_is_refused_before_any_round(wrong):
    rounds = []
    with pytest.raises(minep.InputError, match="not an ordinal potential"):
        minep.solve(splitters(wrong, integer=True), callback=rounds.append)
    assert not rounds


def test_a_potential_that_is_wrong_only_at_the_solution_is_refused_along_the_run():
    def potential(profile):
        (x,) = profile["a"]
        return 1e15 if x == 654321 else (x - 654321) ** 2

    player = minep.Player("a", [-2 * 654321], quadratic={"a": [[1]]}, upper=1e6, integer=True)
    with pytest.raises(minep.InputError, match="to 1e\\+15"):
        minep.solve(minep.Game([player], potential=potential), method="best-response")
