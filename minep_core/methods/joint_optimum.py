"""One quadratic function minimised over all profiles, as if by a single player."""

from contextlib import closing

from minep_core.contracts.clock import Clock
from minep_core.engine.dispatch.portfolio import SolverPortfolio
from minep_core.engine.run import Run
from minep_core.model.constraints import Constraints
from minep_core.model.joint import joint_rows, joint_space
from minep_core.numerics import arrays
from minep_core.numerics.arrays import Matrix, Vector
from minep_core.numerics.curvature import Curvature
from minep_core.response.problem import ResponseProblem
from minep_core.response.reply import Reply

_DENSE_UP_TO = 128


def minimise_jointly(run: Run, linear: Vector, matrix: Matrix, gap: float, clock: Clock) -> Reply:
    """Minimise `x @ (linear + matrix @ x)`. Values are relative to the current profile."""
    x, rows = run.team.x.copy(), joint_rows(run.game)
    symmetric = arrays.sparse(0.5 * (matrix + matrix.T))
    symmetric.eliminate_zeros()
    if len(x) <= _DENSE_UP_TO or symmetric.nnz > len(x) ** 2 / 4:
        symmetric = arrays.dense(symmetric)
    if len(rows) <= 1:
        rows = Constraints(arrays.dense(rows.matrix), lower=rows.lower, upper=rows.upper)
    problem = ResponseProblem(
        player="",
        space=joint_space(run.game),
        rows=rows,
        curvature=Curvature(symmetric),
        current=x,
        gradient=linear + 2 * (symmetric @ x),
    )
    with closing(SolverPortfolio(run.choice, problem, clock)) as portfolio:
        reply = portfolio.prove(problem, gap)
        run.solver_versions.update({name: s.version() for name, s in portfolio.used.items()})
    return reply
