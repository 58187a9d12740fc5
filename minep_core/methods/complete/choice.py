"""Which complete search suits a game, and what it costs to start."""

import math
from collections.abc import Iterator
from functools import partial

from minep_core.contracts.abilities.complete import Master, Search
from minep_core.contracts.clock import Clock
from minep_core.contracts.solver import Solver
from minep_core.engine.dispatch.failover import Failover
from minep_core.engine.run import Run
from minep_core.errors import InputError, MinepError, SolverError
from minep_core.methods.complete.cuts.arithmetic import NotLinear
from minep_core.methods.complete.cuts.cut_search import CutSearch
from minep_core.methods.complete.cuts.ranges import UnboundedVariable
from minep_core.methods.complete.enumeration import listed
from minep_core.methods.complete.selection import Selection
from minep_core.methods.complete.table.scan import tabulated
from minep_core.methods.complete.table.shortlist import Shortlister
from minep_core.methods.complete.table.strategies import any_lists, quick_lists
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.model.game import game_form
from minep_core.model.objective.terms import Form
from minep_core.proof.basis import Basis
from minep_core.response.problem import Evidence

_PRICE_PER_PRODUCT = 5.0
_PRICE_OF_EVALUATING = 400.0
_MOST_PRODUCTS = 300_000
_LONG_LIST = 5000
_TIME_FOR_A_TABLE = 20.0  # seconds; with less, an equilibrium from rounds is better than nothing
_SHORTLISTED = "a table of the profiles in which one player is near its best"
_STILL = "The method auto can still look for some equilibrium."


class UnsearchableError(MinepError):
    """No complete search takes this game."""


class _UnfitGame(UnsearchableError, InputError):
    pass


class _UnfitSolver(UnsearchableError, SolverError):
    pass


def searches(
    run: Run, selection: Selection, enumerate_first: bool
) -> Iterator[tuple[Search, Basis | None]]:
    """Yield the search to use with its basis, and then any that may take over if it gets stuck.

    Cuts come with no basis: theirs is whichever solver the master problems get.
    """
    if (candidates := run.game.candidates(selection.tolerance)) is not None:
        basis = Basis(Evidence(run.game.candidates_evidence), "the game")
        yield listed(candidates, selection, run.clock), basis
        return
    joint, refusal = selection.joint, None
    by_table = Basis(Evidence.LISTING, "minep")
    shortlister = Shortlister.of(joint) if selection.tolerance < math.inf else None
    if shortlister and (lists := shortlister.shortlists(selection, run.clock)):
        yield tabulated(selection, lists, run.clock, _SHORTLISTED), by_table
        return
    if not table_comes_first(joint, enumerate_first):
        if found := own_search(run, selection):
            yield found
            return
        try:
            yield _cuts(run, selection), None
        except UnsearchableError as error:
            refusal = error
    if (lists := any_lists(joint)) is not None:
        yield tabulated(selection, lists, run.clock), by_table
    elif refusal:
        raise refusal


def table_comes_first(joint: JointGame, enumerate_first: bool) -> bool:
    """Tell whether the table is quick, and wanted. A quadratic game has other searches to try."""
    is_wanted = enumerate_first or game_form(joint.game) > Form.QUADRATIC
    return is_wanted and quick_lists(joint) is not None


def table_outruns_rounds(selection: Selection, clock: Clock) -> bool:
    """Tell whether there is time for a whole table, in which responses to formulas are long."""
    if selection.select == "any" or game_form(selection.game) is not Form.FORMULAS:
        return False
    if clock.limit < _TIME_FOR_A_TABLE:
        return False
    if Shortlister.of(selection.joint):
        return True
    lists = quick_lists(selection.joint)
    return lists is not None and max(map(len, lists)) > _LONG_LIST


def _cuts(run: Run, selection: Selection) -> CutSearch:
    """Open the search by cuts, or say why neither that nor a table will do."""
    if game_form(run.game) is Form.ORACLE:
        raise _unlisted(selection, "players are given by functions")
    if selection.problem.matrix.nnz > _MOST_PRODUCTS:
        raise _UnfitGame(
            f"The complete search takes at most {_MOST_PRODUCTS:,} products of variables. {_STILL}"
        )
    if game_form(run.game) > Form.QUADRATIC and not selection.joint.roles.is_finite:
        raise _unlisted(selection, "the game has formulas")
    if selection.tolerance == math.inf:
        raise _UnfitGame(
            "With rel_eps, the complete search needs a bound on every objective, and none follows. "
            "Bound the variables, or leave out rel_eps."
        )
    masters = _masters(run, _solvers(run))
    if not masters.has(1):
        raise _UnfitSolver(
            f"{run.choice.named.name if run.choice.named else 'No installed solver'} "
            "cannot solve this game's master problem. Pass --solver highs."
        )
    try:
        return CutSearch(selection, masters, partial(_second_masters, run), run)
    except UnboundedVariable as error:
        masters.close()
        raise _UnfitGame(str(error)) from None
    except NotLinear:
        masters.close()
        raise _unlisted(selection, "a formula has no linear form") from None


def _unlisted(selection: Selection, why: str) -> _UnfitGame:
    joint = selection.joint
    if not joint.roles.is_finite:
        column = int(joint.roles.undetermined.argmax())
        obstacle = f"{joint.label(column)} is continuous. Measure it in whole units"
    elif (is_open := joint.roles.decisive & ~joint.box.bounded).any():
        obstacle = (
            f"nothing bounds {joint.label(int(is_open.argmax()))}. Give it 'lower' and 'upper'"
        )
    else:
        obstacle = "they are too many. Narrow the bounds, or use coarser units"
    return _UnfitGame(
        f"Since {why}, the complete search has to list the profiles, but {obstacle}. {_STILL}"
    )


def own_search(run: Run, selection: Selection) -> tuple[Search, Basis] | None:
    """Return a solver's own search, if one takes the game. Compiling it is not counted.

    A `SearchProblem` cannot tell of formulas, or of a shared row that binds only some.
    """
    if game_form(run.game) > Form.QUADRATIC or run.game.shared.owners is not None:
        return None
    problem = selection.problem
    for solver in _solvers(run):
        if type(solver).open_search is not Solver.open_search and not solver.unavailable():
            with run.clock.paused():
                search = solver.open_search(problem)
            if search is not None:
                run.solver_versions[solver.name] = solver.version()
                return search, Basis(solver.evidence, solver.name)
    return None


def entry_price(selection: Selection, enumerate_first: bool) -> float:
    """Estimate the work of a first master problem. It grows with the products to linearise."""
    if game_form(selection.game) > Form.QUADRATIC:
        # Responses to formulas are dear, and an early equilibrium saves a ranking little.
        return _PRICE_OF_EVALUATING if selection.select == "any" else 0.0
    if table_comes_first(selection.joint, enumerate_first):
        return 0.0
    sizes = {player.name: player.size for player in selection.game.players}
    products = sum(
        block.nnz if hasattr(block, "nnz") else block.size
        for player in selection.game.players
        for block in player.quadratic.values()
    )
    in_totals = sum(sizes[p.name] for p in selection.game.players if p.totals)
    return _PRICE_PER_PRODUCT * (products + in_totals * len(sizes)) + selection.space.size


def _second_masters(run: Run, first: Solver) -> Failover:
    """Return those who may check the bounds of `first`: the others, and then itself anew."""
    return _masters(run, sorted(_solvers(run), key=lambda solver: solver is first), first.name)


def _masters(run: Run, solvers: list[Solver], checked: str = "") -> Failover:
    """A solver shows that it takes master problems by opening for them."""
    opened: dict[str, Master] = {}

    def willing() -> Iterator[Solver]:
        for solver in solvers:
            options = run.choice.second_run_options(solver, checked)
            if not solver.unavailable() and (one := solver.open_master(options)):
                opened[solver.name] = one
                yield solver

    return Failover(willing(), lambda solver: opened[solver.name], run.clock)


def _solvers(run: Run) -> list[Solver]:
    choice = run.choice
    return [choice.named] if choice.named else sorted(choice.installed, key=lambda s: -s.priority)
