"""Rectangles of profiles, and linear and quadratic forms over them, with their rounding."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from minep_core.formula.intervals import Interval
from minep_core.formula.ranges import enclose
from minep_core.methods.complete.table.strategies import Strategies
from minep_core.methods.complete.variables.joint_game import JointGame
from minep_core.methods.complete.variables.sums import Condensed, LinearForms, are_short
from minep_core.numerics.arrays import Indices, Mask, Matrix, Vector, dense, sparse
from minep_core.numerics.tolerances import COST_NOISE, UNIT_ROUNDOFF

_DENSE_FROM = 0.03  # the share of nonzeros from which dense products are faster


@attrs.frozen(eq=False)
class Tile:
    """The profiles that add any row of `moves`, in `columns`, to any row of `bases`."""

    bases: Vector
    columns: Indices
    moves: Vector

    @classmethod
    def of_profiles(cls, profiles: Vector) -> "Tile":
        """Return a tile of one column."""
        return cls(profiles, np.arange(0), np.zeros((1, 0)))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of bases and of moves."""
        return len(self.bases), len(self.moves)

    def profile(self, base: int, move: int) -> Vector:
        """Return one entry as a flat profile."""
        x = self.bases[base].copy()
        x[self.columns] += self.moves[move]
        return x


@attrs.frozen(eq=False, slots=False)
class Frame:
    """How the profiles of a table stand for real ones."""

    joint: JointGame
    lists: Sequence[Strategies]

    @cached_property
    def origin(self) -> Vector:
        """The profile to which the players' moves are added."""
        box, roles = self.joint.box, self.joint.roles
        return np.where(roles.free, box.nearest(np.zeros(box.size)), roles.definitions.offset)

    @cached_property
    def reach(self) -> Vector:
        """A bound on each entry's size, and on that of every sum that leads to it."""
        reach = np.abs(self.origin)
        for own in self.lists:
            ends = own.values.min(axis=0, initial=0), own.values.max(axis=0, initial=0)
            sizes = np.maximum(-ends[0].astype(float), ends[1])
            reach[own.columns] += np.append(sizes, sizes @ np.abs(own.effects))
        return reach

    @cached_property
    def whole(self) -> Mask:
        """The entries that are exact integers."""
        roles = self.joint.roles
        offset, matrix = roles.definitions.offset, abs(roles.definitions.matrix)
        matrix.data = (matrix.data % 1 != 0) * 1.0
        is_whole = (matrix @ np.ones(len(offset)) == 0) & (offset % 1 == 0) & are_short(self.reach)
        return roles.decisive | (roles.definitions.defined & is_whole)

    @cached_property
    def entry_error(self) -> Vector:
        """How far each real value may be from the entry."""
        box, free = self.joint.box, self.joint.roles.free
        rounding = 2 * UNIT_ROUNDOFF * (np.diff(self.joint.roles.definitions.matrix.indptr) + 4)
        room = np.maximum(box.upper - self.origin, self.origin - box.lower) * (1 + COST_NOISE)
        return np.where(free, room, rounding * self.reach * ~self.whole)


class TiledForms:
    """Encloses linear forms over tiles."""

    def __init__(self, forms: LinearForms, frame: Frame) -> None:
        rounded = ~forms.are_exact(frame.whole, frame.reach)
        noises = sparse(forms.noises.multiply(rounded[:, None]))
        self._offset, self._is_rounded = forms.offset[:, None], rounded
        self._noise = (forms.noise * rounded + abs(forms.matrix) @ frame.entry_error)[:, None]
        self._matrix, self._noises = _quickest(forms.matrix), _quickest(noises)

    def ends(self, tile: Tile) -> tuple[list[Vector], list[Vector]]:
        """Return each form's lower and upper ends, as arrays that broadcast to the tile."""
        bases, moves = tile.bases.T, tile.moves.T
        fixed, moved = self._matrix @ bases + self._offset, self._matrix[:, tile.columns] @ moves
        errors = self._noise + self._noises @ np.abs(bases)
        more_errors = self._noises[:, tile.columns] @ np.abs(moves)
        lower, upper = [], []
        for k, is_rounded in enumerate(self._is_rounded.tolist()):
            if is_rounded:
                lower.append(_outer_sum(fixed[k] - errors[k], moved[k] - more_errors[k]))
                upper.append(_outer_sum(fixed[k] + errors[k], moved[k] + more_errors[k]))
            else:
                lower.append(_outer_sum(fixed[k], moved[k]))
                upper.append(lower[-1])
        return lower, upper


class TiledFormula:
    """Encloses a formula over tiles."""

    def __init__(self, formula: Condensed, frame: Frame) -> None:
        self._outer, self._forms = formula.outer, TiledForms(formula.forms, frame)

    def __call__(self, tile: Tile) -> Interval:
        return enclose(self._outer, *self._forms.ends(tile))


class TiledQuadratic:
    """Evaluates `x @ (linear + matrix @ x)` over tiles, to within `noise`."""

    def __init__(self, linear: Vector, matrix: Matrix, frame: Frame) -> None:
        self._linear, self._matrix = linear, _quickest(matrix)
        sizes = np.abs(linear) + (abs(matrix) + abs(matrix.T)) @ np.ones(len(linear))
        reach = frame.reach
        self.noise = COST_NOISE * float(reach @ (np.abs(linear) + abs(matrix) @ reach))
        self._is_zero = not sizes.any()
        if sizes[frame.joint.roles.free].any():
            self.noise = math.inf

    def __call__(self, tile: Tile) -> Vector:
        if self._is_zero:
            return np.zeros(tile.shape)
        bases, columns, moves, matrix = tile.bases, tile.columns, tile.moves, self._matrix
        pulls = self._linear + bases @ matrix.T
        slopes = pulls[:, columns] + bases @ matrix[:, columns]
        curves = ((moves @ matrix[columns][:, columns]) * moves).sum(axis=1)
        return (bases * pulls).sum(axis=1)[:, None] + slopes @ moves.T + curves


def _quickest(matrix: Matrix) -> Matrix:
    size = math.prod(matrix.shape)
    return dense(matrix) if size < 10_000 or matrix.nnz > _DENSE_FROM * size else matrix


def _outer_sum(down: Vector, across: Vector) -> Vector:
    """Add a column to a row, but keep to one of them if the other is constant."""
    if not across.any():
        return down[:, None]
    return down[0] + across[None] if (down == down[0]).all() else down[:, None] + across
