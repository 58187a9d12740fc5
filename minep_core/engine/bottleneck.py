"""The player whose responses kept a stopped run from getting further."""

from minep_core.engine.run import Run, route_of
from minep_core.report.answer import Bottleneck

# A player is named if one of its responses took this share of the run, and these seconds.
_SLOW_SHARE, _SLOW_SECONDS = 0.05, 0.5


def find_bottleneck(run: Run) -> Bottleneck | None:
    """Return the player with the longest response, if that was long."""
    least = max(_SLOW_SECONDS, _SLOW_SHARE * run.clock.elapsed)
    if run.clock.elapsed < least or not (agents := run.team.agents):
        return None
    index = max(run.players, key=lambda index: agents[index].timing.longest)
    if (timing := agents[index].timing).longest < least:
        return None
    solvers = " and ".join(agents[index].solver.used())
    route = route_of(run).players[index]
    with run.clock.enforced():  # telling whether a large cost is convex takes long
        problem = route.problem
    return Bottleneck(
        player=run.game.players[index].name,
        seconds=timing.longest,
        responses=timing.ended,
        problem=f"{problem}, solved by {solvers}" if solvers else problem,
    )
