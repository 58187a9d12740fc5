"""One player, rewritten over its own variables followed by its copies of shared ones."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from minep_core.formula.tree import Expression
from minep_core.model.constraints import Constraints, stacked
from minep_core.model.objective.aggregate import Totals
from minep_core.model.objective.formula import substituted
from minep_core.model.objective.spillover import Spillover
from minep_core.model.player import Player, named_formula_rows_of
from minep_core.model.sharing.reach import Reach
from minep_core.numerics.arrays import Matrix, assemble, dense, is_sparse, nonzeros

_FEW_ENTRIES, _MOST_GROWTH = 256, 4  # a dense matrix that padding takes beyond both becomes sparse


def widened(
    player: Player, holder: Player, reach: Reach, sizes: Mapping[str, int], rows: Constraints
) -> Player:
    """Append the copies and the private `rows` over them. `sizes` are all players' new sizes."""
    name, size, chosen = player.name, sizes[player.name], reach.variables
    place = np.zeros(holder.size, dtype=np.intp)
    place[chosen] = np.arange(player.size, size)
    quadratic, spillover = _products(player, holder.name, place, sizes)
    linear = player.spillover.linear.get(holder.name, np.zeros(holder.size))
    own_rows, totals = player.constraints, player.totals
    own_rows = attrs.evolve(own_rows, matrix=_padded(own_rows.matrix, len(own_rows), size))
    if totals is not None:
        count = totals.effect.shape[1]
        contribution = _padded(totals.contribution, count, size)
        totals = Totals(contribution=contribution, effect=_padded(totals.effect, size, count))

    def copied(who: str, k: int) -> Expression:
        return Expression.variable(*((name, int(place[k])) if who == holder.name else (who, k)))

    common = named_formula_rows_of(holder)
    formulas = [*named_formula_rows_of(player), *(common[k] for k in reach.formulas)]
    names = [f"{holder.space.name(k)} ({holder.name})" for k in chosen]
    return Player(
        name,
        np.append(player.linear, linear[chosen]),
        quadratic=quadratic,
        sense=player.sense,
        constant=player.constant,
        lower=np.append(player.lower, holder.lower[chosen]),
        upper=np.append(player.upper, holder.upper[chosen]),
        integer=np.append(player.integer, holder.integer[chosen]),
        auxiliary=np.append(player.space.auxiliary, np.ones(len(chosen), dtype=bool)),
        constraints=stacked([own_rows, rows]) if len(rows) else own_rows,
        variables=player.variables and [*player.variables, *names],
        totals=totals,
        spillover=spillover or None,
        formula=player.formula and substituted(player.formula, copied),
        nonlinear_constraints=[
            (low, substituted(body, copied), *rest) for low, body, *rest in formulas
        ],
    )


def _products(
    player: Player, holder: str, place: Any, sizes: Mapping[str, int]
) -> tuple[dict[str, Matrix], Spillover]:
    """Move the products with shared variables into the player's blocks, and pad the rest."""
    name, spillover = player.name, player.spillover
    given = {**{(name, j): block for j, block in player.quadratic.items()}, **spillover.quadratic}
    blocks: dict[tuple[str, str], Matrix] = {}
    for (j, k), block in given.items():
        if holder in (j, k):
            row, column, value = nonzeros(block)
            (j, row), (k, column) = (
                (name, place[index]) if who == holder else (who, index)
                for who, index in ((j, row), (k, column))
            )
            if k == name != j:
                j, k, row, column = k, j, column, row
            block = assemble([(row, column, value)], (sizes[j], sizes[k]))
        block = _padded(block, sizes[j], sizes[k])
        if (earlier := blocks.get((j, k))) is not None:
            are_alike = is_sparse(earlier) == is_sparse(block)
            block = earlier + block if are_alike else dense(earlier) + dense(block)
        blocks[j, k] = block
    linear = {
        j: np.pad(v, (0, sizes[j] - len(v))) for j, v in spillover.linear.items() if j != holder
    }
    rest = Spillover(
        linear=linear, quadratic={key: b for key, b in blocks.items() if key[0] != name}
    )
    return {k: block for (j, k), block in blocks.items() if j == name}, rest


def _padded(matrix: Matrix, rows: int, columns: int) -> Matrix:
    if matrix.shape == (rows, columns):
        return matrix
    if is_sparse(matrix) or rows * columns > max(_FEW_ENTRIES, _MOST_GROWTH * matrix.size):
        return assemble([nonzeros(matrix)], (rows, columns))
    return np.pad(matrix, [(0, rows - matrix.shape[0]), (0, columns - matrix.shape[1])])
