"""HiGHS's options, return codes, statuses and interrupts."""

import math
from collections.abc import Mapping
from functools import partial
from threading import Event
from typing import Any

import highspy
from highspy import HighsModelStatus, HighsStatus

from minep_core import InputError, SolverError
from minep_core.plugin import Ending, suggestion
from minep_core.reformulate import interruptible

TOLERANCE = 1e-9
_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": TOLERANCE,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}
_LOOSE = "a bound to so loose a tolerance proves nothing"
_RESCALED = "minep scales the model itself, and allows for the tolerances at that scale"
#: The values at which an option leaves the solver's bound a bound, and why others do not.
_SAFE: dict[str, tuple[Any, Any, str]] = {
    "solve_relaxation": (False, False, "the integer variables would be ignored"),
    "objective_bound": (math.inf, math.inf, "better replies could be cut off"),
    **dict.fromkeys(
        ("infinite_bound", "infinite_cost"), (1e20, math.inf, "finite numbers would be ignored")
    ),
    "small_matrix_value": (0.0, 1e-9, "coefficients would be dropped"),
    **dict.fromkeys(("user_objective_scale", "user_bound_scale"), (0, 0, _RESCALED)),
    **{
        f"{kind}_tolerance": (0.0, 1e-4, _LOOSE)
        for kind in ("kkt", "mip_feasibility", "primal_feasibility", "dual_feasibility")
    },
}
_ENDINGS = {
    HighsModelStatus.kOptimal: Ending.SOLVED,
    HighsModelStatus.kInfeasible: Ending.INFEASIBLE,
    HighsModelStatus.kUnbounded: Ending.UNBOUNDED,
    HighsModelStatus.kUnboundedOrInfeasible: Ending.UNBOUNDED,
    HighsModelStatus.kTimeLimit: Ending.TIME_LIMIT,
    HighsModelStatus.kObjectiveBound: Ending.IMPRECISE,
    HighsModelStatus.kObjectiveTarget: Ending.IMPRECISE,
    HighsModelStatus.kIterationLimit: Ending.IMPRECISE,
    HighsModelStatus.kSolutionLimit: Ending.IMPRECISE,
    # HiGHS ends in these ways when its answer fails its own check of the tolerances.
    HighsModelStatus.kUnknown: Ending.IMPRECISE,
    HighsModelStatus.kSolveError: Ending.IMPRECISE,
    HighsModelStatus.kNotset: Ending.IMPRECISE,
}


def new_highs(options: Mapping[str, Any]) -> highspy.Highs:
    """Return a silent instance with tight tolerances, and then the user's options."""
    highs = highspy.Highs()
    for name, value in {**_SETTINGS, **options}.items():
        if highs.getOptionType(str(name))[0] != HighsStatus.kOk:
            known = [option for option in dir(highs.getOptions()) if not option.startswith("_")]
            raise InputError(f"highs has no option {name!r}. {suggestion(name, known)}")
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(name, text) != HighsStatus.kOk:
            raise InputError(f"The highs option {name!r} cannot be {value!r}. See HiGHS's manual.")
        if name in _SAFE and not _SAFE[name][0] <= highs.getOptionValue(name)[1] <= _SAFE[name][1]:
            raise InputError(
                f"The highs option {name!r} cannot be {value!r}: {_SAFE[name][2]}. Leave it out."
            )
    if "kkt_tolerance" in options:  # it overrides this one, which minep allows for
        names = ("kkt_tolerance", "dual_feasibility_tolerance")
        highs.setOptionValue(names[1], max(highs.getOptionValue(name)[1] for name in names))
    return highs


def check(status: HighsStatus) -> None:
    """Raise where HiGHS would only return a code and carry on with another model."""
    if status == HighsStatus.kError:
        raise SolverError("highs refused the model. Rescale the game, or try another solver.")


def run(highs: highspy.Highs) -> None:
    """Solve in this thread.

    A thread's first solve fixes its number of workers, and a later one that asks for another number
    fails. So the workers are released before and after: the user may run HiGHS here too.
    """
    highspy.Highs.resetGlobalScheduler(False)
    highs.run()
    highspy.Highs.resetGlobalScheduler(False)


def optimize(highs: highspy.Highs, *, gap: float, time_limit: float) -> Ending:
    """Solve to an absolute gap. `UNBOUNDED` may mean "infeasible or unbounded"."""
    check(highs.setOptionValue("mip_abs_gap", float(gap)))
    check(highs.setOptionValue("time_limit", max(float(time_limit), 0.0)))
    stopping = Event()

    def listen(event: Any) -> None:
        event.interrupt(stopping.is_set())

    callbacks = [highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    for callback in callbacks:
        callback.subscribe(listen)
    try:
        interruptible(partial(run, highs), stopping.set)
        if _is_near_a_vertex(highs):
            chosen = highs.getOptionValue("solver")[1]
            highs.setOptionValue("solver", "simplex")
            interruptible(partial(run, highs), stopping.set)
            highs.setOptionValue("solver", chosen)
    finally:
        for callback in callbacks:
            callback.unsubscribe(listen)
    status = highs.getModelStatus()
    if status not in _ENDINGS:
        raise SolverError(f"highs failed: {highs.modelStatusToString(status)}. Try another solver.")
    return _ENDINGS[status]


def _is_near_a_vertex(highs: highspy.Highs) -> bool:
    """Interior and first-order methods stop near a linear program's optimum, which is no bound."""
    if highs.getOptionValue("solver")[1] in ("choose", "simplex"):
        return False
    is_linear = highs.getInfo().mip_node_count < 0
    is_solved = highs.getModelStatus() == HighsModelStatus.kOptimal
    return is_linear and is_solved and not highs.getBasis().valid
