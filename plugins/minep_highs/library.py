"""HiGHS's options, return codes, statuses and interrupts."""

from collections.abc import Mapping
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
    return highs


def check(status: HighsStatus) -> None:
    """Raise where HiGHS would only return a code and carry on with another model."""
    if status == HighsStatus.kError:
        raise SolverError("highs refused the model. Rescale the game, or try another solver.")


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
        interruptible(highs.run, stopping.set)
    finally:
        for callback in callbacks:
            callback.unsubscribe(listen)
    status = highs.getModelStatus()
    if status not in _ENDINGS:
        raise SolverError(f"highs failed: {highs.modelStatusToString(status)}. Try another solver.")
    return _ENDINGS[status]
