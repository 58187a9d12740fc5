"""The default method: cheap things first."""

import math
from typing import TYPE_CHECKING

from minep_core.engine.method import Guarantee, Method
from minep_core.engine.result import Reason
from minep_core.engine.run import Run
from minep_core.methods.restarts import STALLED, out_of_rounds, play_restart
from minep_core.methods.theorems import complete_guarantee, descent_guarantee

if TYPE_CHECKING:
    from minep_core.methods.cuts.inquiry import Inquiry

_FIRST_BUDGET = 100.0  # work is counted in best responses
_RESTARTS_ALONE = 100  # where no complete search can take over
_RESTARTS_SHARE = 1 / 16  # of the work, once only the complete search can finish the job
_LONGEST_WAIT = 3000.0  # likewise, before that search begins
_ENDS_A_STRETCH = (Reason.CYCLE, STALLED, Reason.DIVERGED, Reason.PRECISION)


class Auto(Method):
    """Best-response rounds, and then restarts and the complete search in turns that double."""

    name = "auto"
    summary = "Best-response rounds, then seeded restarts in turn with cuts"
    selects = True

    def search(self, run: Run) -> str:
        if not run.memory.get("restart"):
            reason = play_restart(run, 0)
            run.steps.append(f"Played best responses from the start, which ended in: {reason}.")
            if _is_final(run, reason):
                return reason
            run.memory.update(restart=1, work=0.0, budget=_FIRST_BUDGET, reason=str(reason))
        from minep_core.methods.cuts.inquiry import Inquiry

        inquiry = Inquiry(run, enumerate_first=True)
        try:
            return _alternate(run, inquiry)
        finally:
            if count := run.memory["restart"] - 1:
                run.steps.append(f"Restarted from {count} random profiles, in shuffled order.")
            inquiry.close()

    def guarantee(self, run: Run) -> Guarantee:
        return complete_guarantee(run) if run.findings.complete else descent_guarantee(run)


def _alternate(run: Run, inquiry: "Inquiry") -> str:
    """Give each side as much work as the other, so that neither can starve a quick answer."""
    memory, options = run.memory, run.options
    if options.restarts is not None:
        reason = _restart(run, last=options.restarts) or inquiry.pursue(math.inf)
        return reason or inquiry.dead_end or memory["reason"]
    while not inquiry.dead_end:
        budget, price = memory["budget"], inquiry.price
        if options.select != "any":
            price = min(price, _LONGEST_WAIT)
        share = 1.0 if options.select == "any" or budget < price else _RESTARTS_SHARE
        if price and (reason := _restart(run, work=share * budget)):
            return reason
        if budget >= price and (reason := inquiry.pursue(budget)):
            return reason
        memory["budget"] *= 2
    reason = _restart(run, last=_RESTARTS_ALONE)
    return reason or (memory["reason"] if options.select == "any" else inquiry.dead_end)


def _restart(run: Run, *, work: float = math.inf, last: float = math.inf) -> str | None:
    """Restart until restarts have had `work` in all. Return a reason if that ends the run."""
    memory = run.memory
    while memory["work"] < work and memory["restart"] <= last:
        if out_of_rounds(run):
            return Reason.ROUND_LIMIT
        before = memory.setdefault("rounds_before", len(run.history))
        run.save_point()
        reason = play_restart(run, memory["restart"])
        memory["work"] += len(run.players) + sum(r.responses for r in run.history[before:])
        memory["restart"] += 1
        del memory["rounds_before"]
        if _is_final(run, reason):
            return reason
        if reason != Reason.CERTIFIED:
            memory["reason"] = str(reason)
    return None


def _is_final(run: Run, reason: str) -> bool:
    """Tell whether a stretch has answered the question, or met a limit or rule of the user's."""
    if reason == Reason.CERTIFIED:
        return run.options.select == "any"
    return reason not in _ENDS_A_STRETCH
