"""Plugins with one deliberate fault each fail the suite, at the check that names the fault."""

import itertools
import math
import os

import attrs
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import minep_core as minep
from minep_core import testing
from minep_core.plugin import (
    ICRF,
    NUMBERS,
    Ending,
    Factory,
    Feature,
    GeneralPlayer,
    LinearICRF,
    Master,
    MasterAnswer,
    MaxICRF,
    Response,
    SeparableICRF,
    Session,
    Solver,
    StoppingRule,
    check_count,
)
from minep_core.testing.problems import cases
from minep_core.testing.truth import lattice, lattice_size, minimise


def complaints(checks):
    found = []
    for check in checks:
        try:
            check()
        except testing.ConformanceError as error:
            found.append(str(error))
    return "\n".join(found)


class Tampered(Solver, Session):
    """Answers rightly, and then passes the answer through `fault`."""

    name = "tampered"
    summary = "For tests"
    features = Feature.ONE_ROW

    def __init__(self, fault=lambda problem, response: response):
        self.fault = fault

    def open(self, problem, options):
        self.first = problem
        return self

    def solve(self, problem, *, gap, time_limit):
        return self.fault(problem, exact(problem))


def exact(problem):
    point, value = minimise(problem)
    return Response(point, value, Ending.INFEASIBLE if point is None else Ending.SOLVED)


def some(checks, *names):
    return [check for check in checks if check.name.endswith(names)]


@pytest.mark.slow
def test_a_right_solver_passes():
    assert complaints(testing.solver_checks(Tampered())) == ""


def without_rows(problem):
    return attrs.evolve(problem, rows=attrs.evolve(problem.rows, upper=problem.rows.upper + 99))


@pytest.mark.parametrize(
    ("fault", "case", "complaint"),
    [
        (lambda p, r: attrs.evolve(r, bound=r.bound + 1e-5), "linear", "above the optimum"),
        (lambda p, r: attrs.evolve(r, bound=math.nan), "linear", "above the optimum"),
        (lambda p, r: attrs.evolve(r, bound=-math.inf), "linear", "apart"),
        (lambda p, r: Response(p.current, 0.0), "linear", "above the optimum"),
        (lambda p, r: Response(p.current, r.bound), "linear", "apart"),
        (lambda p, r: Response(r.point, -1e9, Ending.IMPRECISE), "linear", "apart"),
        (lambda p, r: attrs.evolve(r, point=r.point - p.current), "linear", "off the bounds"),
        (lambda p, r: attrs.evolve(r, point=r.point[1:]), "linear", "wrong shape"),
        (lambda p, r: exact(without_rows(p)), "knapsack", "is infeasible"),
        (lambda p, r: attrs.evolve(r, bound=r.bound * 1.0001), "large-constant", "apart"),
        (lambda p, r: Response(None, 0.0), "infeasible", "ended solved"),
        (lambda p, r: Response(None, math.inf, Ending.INFEASIBLE), "knapsack", "ended infeasible"),
        (lambda p, r: attrs.evolve(r, ending=Ending.TIME_LIMIT), "linear", "ended time_limit"),
        (lambda p, r: print("banner") or r, "linear", "printed 'banner"),
        (lambda p, r: os.write(1, b"banner") and r, "linear", "printed 'banner"),
        (lambda p, r: (r.point, r.bound), "linear", "not a Response"),
        (lambda p, r: 1 / 0, "linear", "ZeroDivisionError"),
    ],
)
def test_a_wrong_solver_fails(fault, case, complaint):
    assert complaint in complaints(some(testing.solver_checks(Tampered(fault)), f"solves-{case}"))


def test_a_solver_that_changes_the_problem_fails_and_spoils_no_other_check():
    def scribble(problem, response):
        problem.gradient[:] = 0
        return response

    assert "changed" in complaints(some(testing.solver_checks(Tampered(scribble)), "solves-linear"))
    assert complaints(some(testing.solver_checks(Tampered()), "solves-linear")) == ""


@pytest.mark.parametrize("field", ["gradient", "rows"])
def test_a_session_that_keeps_stale_data_fails(field):
    solver = Tampered()
    solver.fault = lambda p, r: exact(attrs.evolve(p, **{field: getattr(solver.first, field)}))
    assert complaints(some(testing.solver_checks(solver), "solves-mixed-row"))


def test_a_declared_feature_is_tested_and_may_not_be_refused():
    class Fussy(Tampered):
        def refusal(self, problem):
            return "no rows today" if len(problem.rows) else super().refusal(problem)

    assert "but refuses" in complaints(some(testing.solver_checks(Fussy()), "knapsack"))
    excused = testing.solver_checks(Fussy(), may_refuse=lambda problem: len(problem.rows) > 0)
    (check,) = some(excused, "knapsack")
    assert check.name == "tampered-refuses-knapsack"


def test_a_solver_that_takes_more_than_it_declares_is_tested_on_that_too():
    class Eager(Tampered):
        def refusal(self, problem):
            return None

    solver = Eager(lambda p, r: exact(attrs.evolve(p, icrf=None)))
    assert "apart" in complaints(some(testing.solver_checks(solver), "solves-linear-piecewise"))


def test_a_master_that_denies_feasible_points_fails():
    class Hasty(Master):
        def solve(self, problem, *, nodes, time_limit):
            return MasterAnswer(points=[], bound=math.inf, ending=Ending.INFEASIBLE)

    class Cutting(Tampered):
        def open_master(self, options):
            return Hasty()

    assert "it found" in complaints(some(testing.solver_checks(Cutting()), "finds-all-equilibria"))


def test_a_missing_solver_fails_rather_than_skips():
    class Missing(Tampered):
        def unavailable(self):
            return "Install it."

    assert "Install it." in complaints(some(testing.solver_checks(Missing()), "solves-linear"))


@pytest.mark.parametrize("feature", list(Feature))
def test_each_feature_has_a_problem_that_needs_it_alone(feature):
    def solved(features):
        solver = Tampered()
        solver.features = features
        return sum("-solves-" in check.name for check in testing.solver_checks(solver))

    assert solved(feature) > solved(Feature(0))


@pytest.mark.parametrize("name", ["convex-mixed", "convex-mixed-piecewise", "convex-mixed-max"])
def test_the_true_optima_agree_with_a_search_on_a_grid(name):
    (case,) = (case for case in cases() if case.name == name)
    problem, least = case.problems[0], math.inf
    edges = np.linspace(problem.space.lower[2], problem.space.upper[2], 8)
    for base, ends in itertools.product(lattice(problem.space), itertools.pairwise(edges)):
        found = minimize_scalar(
            lambda z, base=base: problem.value(np.append(base[:2], z)),
            bounds=ends,
            options={"xatol": 1e-9},
        )
        least = min(least, found.fun)
    assert lattice_size(problem.space) == math.inf
    assert least - 1e-5 <= case.optima[0] <= least + 1e-12


def separable(formula):
    class Penalty(SeparableICRF):
        def p(self, size, algebra=NUMBERS):
            return formula(size, algebra)

    return Penalty()


class Lopsided(MaxICRF):
    def __call__(self, step):
        return float(np.abs(step).sum())


class Mismatched(LinearICRF):
    satisfies_definition = False

    def __call__(self, step):
        return float(np.abs(step).sum())

    def coefficients(self, current):
        return np.ones(len(current))


class Blind(ICRF):
    def __call__(self, step):
        return float(abs(step[0]))


@pytest.mark.parametrize(
    ("icrf", "complaint"),
    [
        (separable(lambda t, algebra: 1 - algebra.exp(0.9 * t)), "is-a-penalty"),
        (separable(lambda t, algebra: t + 1), "zero step"),
        (separable(lambda t, algebra: t * t), "not concave"),
        (separable(lambda t, algebra: np.log1p(t)), "works-on-solver-variables"),
        (Lopsided(), "has-its-declared-shape"),
        (Mismatched(), "matches-its-coefficients"),
        (Blind(), "satisfies-definition-3"),
    ],
)
def test_a_wrong_icrf_fails(icrf, complaint):
    assert complaint in complaints(testing.icrf_checks(icrf))


def rule(answer):
    class Rule(StoppingRule):
        calls = 0

        def __call__(self, progress):
            self.calls += 1
            return answer(self, progress)

    return Rule()


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda self, progress: progress.round.gain < 1, "not a reason"),
        (lambda self, progress: None, "stops no run"),
        (lambda self, progress: "tired" if self.calls > 5 else None, "earlier calls"),
        (lambda self, progress: "certified" if progress.round.step == 0 else None, "no proof"),
        (lambda self, progress: "low" if progress.round.potential < 0 else None, "TypeError"),
        (lambda self, progress: "same" if progress.history[-2].step == 0 else None, "IndexError"),
        (lambda self, progress: progress.history.clear(), "changed the history"),
    ],
)
def test_a_wrong_stopping_rule_fails(answer, complaint):
    assert complaint in complaints(testing.stopping_rule_checks(rule(answer)))


def pair(slope, cross=1.0):
    return minep.Game(
        minep.Player(a, [slope], quadratic={a: [[1]], b: [[c]]}, upper=4, integer=True)
        for a, b, c in (("a", "b", 1.0), ("b", "a", cross))
    )


def unseeded(*, seed=0):
    return pair(-np.random.default_rng().uniform(1, 9))


def deaf(*, seed=0):
    return pair(-5)


def careless(*, slope=-5):
    return pair(slope * 1.0)


def weighted(*, slope=5):
    return pair(-check_count("slope", slope), cross=2.0)


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (unseeded, "is-reproducible"),
        (deaf, "ignores it"),
        (careless, "must raise InputError"),
        (weighted, "is weighted, not exact"),
        (list, "not a Game"),
    ],
)
def test_a_wrong_family_fails(build, complaint):
    checks = testing.family_checks(Factory("wrong", build, summary="Wrong"), potential="exact")
    assert complaint in complaints(checks)


def test_a_player_that_poses_the_wrong_problem_fails():
    class Forgetful(GeneralPlayer):
        def extra_objective(self, profile):
            return 3.0 * profile[self.name][0]

        def pose(self, problem, profile):
            return problem

    game = minep.Game([Forgetful("a", [-1], upper=3, integer=True)])
    assert "responses-match-objectives" in complaints(testing.game_checks(game))


def test_a_function_player_that_overstates_its_precision_fails():
    idle = minep.FunctionPlayer(
        "idle",
        1,
        objective=lambda profile: -profile["idle"][0],
        respond=lambda request: (request.current, 0.0),
        upper=3,
        integer=True,
    )
    assert "gains 3" in complaints(testing.game_checks(minep.Game([idle])))
