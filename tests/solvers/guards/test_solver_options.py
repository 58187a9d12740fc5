"""Options that would void a solver's bound are refused or allowed for, and the others work."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import minep_core as minep
from minep_core.plugin import sparse
from minep_core.reformulate import Task
from truth import equilibria, key

VOIDING = [
    ("highs", "solve_relaxation", True),
    ("highs", "solve_relaxation", "true"),
    ("highs", "objective_bound", -1000),
    ("highs", "infinite_cost", 1e15),
    ("highs", "small_matrix_value", 0.4),
    ("highs", "kkt_tolerance", 0.01),
    ("highs", "user_objective_scale", -20),
    ("highs", "dual_feasibility_tolerance", 10),
    ("scip", "constraints/countsols/active", True),
    ("scip", "constraints/nonlinear/assumeconvex", True),
    ("scip", "numerics/infinity", 1e10),
    ("scip", "numerics/epsilon", 1e-3),
    ("scip", "misc/scaleobj", True),
    ("gurobi", "Cutoff", -1000),
    ("gurobi", "cutoff", 0),
    ("gurobi", "obj_scale", 1e9),
    ("gurobi", "OptimalityTarget", 1),
    ("gurobi", "BarConvTol", 0.1),
]
HARMLESS = [
    ("highs", {"presolve": "off", "solve_relaxation": False, "random_seed": 3}),
    ("highs", {"mip_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-7}),
    ("scip", {"numerics/feastol": 1e-6, "presolving/maxrounds": 0}),
    ("gurobi", {"IntFeasTol": 1e-5, "OptimalityTol": 1e-6, "MIPFocus": 1, "Method": 2}),
]
WEAKENING = [
    ("highs", {"mip_rel_gap": 0.5}),
    ("highs", {"objective_target": 1e9}),
    ("highs", {"mip_max_improving_sols": 1}),
    ("highs", {"mip_feasibility_tolerance": 1e-4, "dual_feasibility_tolerance": 1e-4}),
    ("scip", {"limits/gap": 0.5}),
    ("scip", {"limits/solutions": 1}),
    ("scip", {"limits/primal": 1e9}),
    ("scip", {"numerics/feastol": 1e-4, "numerics/dualfeastol": 1e-4}),
    ("gurobi", {"MIPGap": 0.5}),
    ("gurobi", {"BestObjStop": 1e9}),
    ("gurobi", {"SolutionLimit": 1}),
    ("gurobi", {"IntFeasTol": 1e-4, "OptimalityTol": 1e-4}),
]
RANDOM = np.random.default_rng(1)
PROFIT, WEIGHTS = RANDOM.integers(10, 40, 12), RANDOM.integers(5, 30, (3, 12))
CAPACITY = WEIGHTS.sum(axis=1) // 2
POINTS = np.array(list(itertools.product([0, 1], repeat=12)))
BEST = (POINTS[(POINTS @ WEIGHTS.T <= CAPACITY).all(axis=1)] @ PROFIT).max()


def solved(solver, options, game=None, **more):
    pytest.importorskip({"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}[solver])
    rows = minep.Constraints(WEIGHTS, upper=CAPACITY)
    player = minep.Player("a", PROFIT, sense="max", upper=1, integer=True, constraints=rows)
    game = game or minep.Game([player])
    return minep.solve(game, solver=solver, solver_options=options, time_limit=20, **more)


@pytest.mark.parametrize(("solver", "name", "value"), VOIDING)
def test_an_option_that_voids_the_bound_is_refused_with_the_cause(solver, name, value):
    with pytest.raises(minep.InputError, match=rf"'{name}' cannot be .*: \w+ .*Leave it out"):
        solved(solver, {name: value})


@pytest.mark.parametrize(("solver", "options"), HARMLESS)
def test_a_harmless_option_still_gives_a_proof(solver, options):
    result = solved(solver, options)
    assert (result.status, result.welfare) == ("equilibrium", BEST)


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "options"), WEAKENING)
def test_an_early_stop_claims_no_more_than_it_has_shown(solver, options):
    result = solved(solver, options, method="best-response", max_rounds=1)
    assert result.regret["a"] is None or result.regret["a"] >= BEST - result.objectives["a"]


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "options"), HARMLESS[1:] + WEAKENING[::4])
def test_master_problems_lose_no_equilibrium_to_an_option(solver, options):
    game = minep.generate("knapsack", items=3, seed=2)
    result = solved(solver, options, game, method="cuts", select="all")
    assert result.complete and {key(e.profile) for e in result.equilibria} == equilibria(game)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"solver": "pdlp", "presolve": "off", "kkt_tolerance": 1e-4}),
        ("highs", {"solver": "ipm", "run_crossover": "off", "presolve": "off"}),
        ("gurobi", {"Method": 6, "Crossover": 0, "Presolve": 0}),
    ],
)
def test_a_method_that_stops_near_the_optimum_is_finished_by_simplex(solver, options):
    module = pytest.importorskip(f"minep_{solver}.backend")
    backend = getattr(module, f"{solver.title()}Backend")(options)
    rows = minep.Constraints(sparse(1.0 * WEIGHTS), lower=np.full(3, -np.inf), upper=CAPACITY)
    box = {"lower": np.zeros(12), "upper": np.ones(12), "integer": np.zeros(12, dtype=bool)}
    bound = backend.run(Task(cost=-1.0 * PROFIT, rows=rows, **box), gap=0, time_limit=20).bound
    assert bound == pytest.approx(linprog(-PROFIT, WEIGHTS, CAPACITY, bounds=(0, 1)).fun, abs=1e-10)
