"""Gurobi's environment, licence, parameters, statuses and interrupts."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import gurobipy
from gurobipy import GRB

from minep_core import InputError, SolverError
from minep_core.plugin import Ending, suggestion
from minep_core.reformulate import interruptible

TOLERANCE = 1e-9
_SETTINGS = {
    "Threads": 1,
    "MIPGap": 0.0,
    "FeasibilityTol": TOLERANCE,
    "IntFeasTol": TOLERANCE,
    "OptimalityTol": TOLERANCE,
}
_LOOSE = "a bound to so loose a tolerance proves nothing"
#: The values at which a parameter leaves the solver's bound a bound, and why others do not.
_SAFE: dict[str, tuple[Any, Any, str]] = {
    "Cutoff": (GRB.INFINITY, math.inf, "better replies could be cut off"),
    "OptimalityTarget": (-1, 0, "a local optimum is no bound"),
    "FuncNonlinear": (1, 1, "functions would be approximated"),
    "ObjScale": (
        0,
        0,
        "minep scales the objective itself, and allows for tolerances at that scale",
    ),
    **dict.fromkeys(("StartNumber", "ScenarioNumber", "ObjNumber"), (0, 0, "there is only one")),
    **dict.fromkeys(("FeasibilityTol", "IntFeasTol", "OptimalityTol"), (0.0, 1e-4, _LOOSE)),
    **dict.fromkeys(
        ("BarConvTol", "BarQCPConvTol", "PSDTol", "PDHGAbsTol", "PDHGConvTol", "PDHGRelTol"),
        (0.0, 1e-6, _LOOSE),
    ),
}
_SIMPLEX = (0, 1)
_OTHER_LIMITS = ("ITERATION", "NODE", "SOLUTION", "WORK", "USER_OBJ")
_ENDINGS = {
    GRB.OPTIMAL: Ending.SOLVED,
    GRB.INFEASIBLE: Ending.INFEASIBLE,
    GRB.UNBOUNDED: Ending.UNBOUNDED,
    GRB.INF_OR_UNBD: Ending.UNBOUNDED,
    GRB.TIME_LIMIT: Ending.TIME_LIMIT,
    **dict.fromkeys((GRB.CUTOFF, GRB.NUMERIC, GRB.SUBOPTIMAL), Ending.IMPRECISE),
    **{getattr(GRB, f"{limit}_LIMIT"): Ending.IMPRECISE for limit in _OTHER_LIMITS},
}


@cache
def _environment() -> gurobipy.Env:
    """Return the process's one environment, since each may take a licence token."""
    environment = gurobipy.Env(params={"OutputFlag": 0})
    environment.resetParams()  # a gurobi.env file may have set some that void a bound
    environment.setParam("OutputFlag", 0)
    return environment


@cache
def licence_problem() -> str | None:
    """Say why Gurobi, although installed, does not start, or return None."""
    try:
        _environment()
    except gurobipy.GurobiError as error:
        return f"Gurobi has no valid licence ({error}). Install one, or set GRB_LICENSE_FILE."
    return None


@contextmanager
def explained_errors() -> Iterator[None]:
    """Turn Gurobi's errors into `SolverError`, on which `auto` tries another solver."""
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                "The problem is too large for gurobi's size-limited licence, which allows 2000 "
                "variables and 2000 rows, but only 200 variables with a quadratic term. "
                "Install a full licence, or pass --solver auto."
            ) from None
        raise SolverError(f"gurobi failed: {error}. Try another solver.") from error


def new_model(options: Mapping[str, Any]) -> gurobipy.Model:
    """Return a silent, empty model with tight tolerances, and then the user's parameters."""
    with explained_errors():
        model = gurobipy.Model(env=_environment())
    known = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
    for name, value in [*_SETTINGS.items(), *options.items()]:
        if (spelt := known.get(str(name).lower().replace("_", ""))) is None:
            raise InputError(f"gurobi has no option {name!r}. {suggestion(name, known.values())}")
        try:
            model.setParam(spelt, value)
        except (gurobipy.GurobiError, ValueError, TypeError, OverflowError):
            raise InputError(
                f"The gurobi option {name!r} cannot be {value!r}. See Gurobi's manual."
            ) from None
        if (
            spelt in _SAFE
            and not _SAFE[spelt][0] <= getattr(model.Params, spelt) <= _SAFE[spelt][1]
        ):
            raise InputError(
                f"The gurobi option {name!r} cannot be {value!r}: {_SAFE[spelt][2]}. Leave it out."
            )
    return model


def optimize(model: gurobipy.Model, *, gap: float, time_limit: float) -> Ending:
    """Solve to an absolute gap. `UNBOUNDED` may mean "infeasible or unbounded"."""
    model.Params.MIPGapAbs, model.Params.TimeLimit = gap, max(time_limit, 0.0)
    with explained_errors():
        interruptible(model.optimize, model.terminate)
        if model.Status == GRB.INF_OR_UNBD:
            model.Params.DualReductions = 0
            model.Params.TimeLimit = max(time_limit - model.Runtime, 0.0)
            interruptible(model.optimize, model.terminate)
        if _is_near_a_vertex(model):
            method, model.Params.Method = model.Params.Method, _SIMPLEX[1]
            model.Params.TimeLimit = max(time_limit - model.Runtime, 0.0)
            model.reset()
            interruptible(model.optimize, model.terminate)
            model.Params.Method = method
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if model.Status not in _ENDINGS:
        raise SolverError(f"gurobi stopped with status {model.Status}. Try another solver.")
    return _ENDINGS[model.Status]


def _is_near_a_vertex(model: gurobipy.Model) -> bool:
    """Interior and first-order methods stop near a continuous optimum, which is no bound."""
    if model.Status != GRB.OPTIMAL or model.Params.Method in _SIMPLEX:
        return False
    if model.IsMIP or model.IsQCP or model.NumGenConstrs or not model.NumVars:
        return False
    return not hasattr(model.getVars()[0], "VBasis")
