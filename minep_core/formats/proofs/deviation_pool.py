"""One player's deviations, in floats, to see quickly which of them rule out part of a box.

A *step* adds a vector to the player's strategy, and its gain is linear in the profile. A *reply*
replaces the strategy.
"""

from decimal import Decimal
from itertools import combinations, product
from typing import Any

import numpy as np

from minep_check import arithmetic
from minep_check.game import Player
from minep_check.search import Search
from minep_core.formats.proofs.exact_text import decimals, floats
from minep_core.formats.proofs.floating import Columns
from minep_core.numerics.arrays import Mask, Vector, dense

_MOST_PAIRED = 16  # whole variables of a player; with more, steps in two of them are only learnt
_ROUNDING = 1e-9  # a deviation that is open only by this much is still tried exactly


class DeviationPool:
    """Each deviation is kept as the body of its step in the proof, less the name."""

    def __init__(self, search: Search, player: Player, columns: Columns) -> None:
        freedom, region = search.freedoms[player.name], search.region
        self.player, self._variables = player, columns.variables
        self._moves = np.isin(columns.variables, list(freedom.moving))
        _, linear, matrix = columns.quadratic(search.costs[player.name])
        # Terms in the rivals' variables alone cancel in every gain.
        self._linear = linear * self._moves
        self._matrix = dense(matrix) * np.logical_or.outer(self._moves, self._moves)
        self._limits = columns.box(region)
        rows = columns.rows(region, map(str, sorted(freedom.rows)))
        self._rows, self._sides = dense(rows.matrix), np.array([rows.lower, rows.upper])
        self._rivals_rows = self._rows * ~self._moves
        self.steps: list[dict[str, Any]] = []
        self.replies: list[dict[str, Any]] = []
        self._steps, self._replies = np.zeros((2, 0, columns.size))
        units = np.eye(columns.size)[self._moves & columns.integer]
        pairs = combinations(units if len(units) <= _MOST_PAIRED else (), 2)
        signed = [a * u + b * v for u, v in pairs for a, b in product((1, -1), repeat=2)]
        self._add_steps([*units, *-units, *signed])
        self._price_replies()

    def learn(
        self, reply: arithmetic.Vector, scale: Decimal, step: Vector | None
    ) -> dict[str, Any]:
        """Add and return a reply, given times a denominator. Add the step that led to it too."""
        body: dict[str, Any] = {
            "player": self.player.name,
            "set": {str(j): v for j, v in reply.items()},
        }
        if (body := body | ({"denominator": scale} if scale != 1 else {})) not in self.replies:
            self.replies.append(body)
            values = floats(reply.get(j, 0) for j in self._variables) / float(scale)
            self._replies = np.vstack([self._replies, values])
            self._price_replies()
        if step is not None and not (self._steps == step).all(axis=1).any():
            self._add_steps([step])
        return body

    def narrowing(self, box: Vector, allowed: float) -> Vector:
        """Return for each step the greatest share of a range that it cuts off, or 0 if not open.

        A share above 1 means that it rules out the whole box.
        """
        slopes, steps = self._step_slopes, self._steps
        reach = np.abs(slopes) * (box[1] - box[0])
        slack = self._step_levels + allowed + slopes @ box[0] + (reach * (slopes > 0)).sum(axis=1)
        shares = 1 - slack / np.maximum(reach.max(axis=1, initial=0.0), _ROUNDING)
        is_open = ((box[0] + steps >= self._limits[0]) & (box[1] + steps <= self._limits[1])).all(1)
        least, most = _activities(self._rows, box)
        moved = self._step_moves
        is_open &= ((moved >= 0) | (least + moved >= self._sides[0] - _ROUNDING)).all(axis=1)
        is_open &= ((moved <= 0) | (most + moved <= self._sides[1] + _ROUNDING)).all(axis=1)
        return np.where(is_open, shares, 0.0)

    def least_gains(self, box: Vector, point: Vector) -> Vector:
        """Bound each open reply's gain over the box, as the checker's rule does at this point."""
        is_free, matrix = box[0] < box[1], self._matrix
        curves = matrix.diagonal() + np.abs(matrix.diagonal()) * is_free - np.abs(matrix) @ is_free
        pull = matrix @ point
        slopes = self._linear + 2 * pull - self._reply_slopes
        gains = point @ (self._linear + pull) - self._reply_levels - self._reply_slopes @ point
        low, high = box - point
        with np.errstate(all="ignore"):
            vertex = np.clip(np.where(curves > 0, -slopes / (2 * curves), low), low, high)
        changes = [(slopes + curves * t) * t for t in (low, high, vertex)]
        return np.where(
            self.open_replies(box), gains + np.min(changes, axis=0).sum(axis=1), -np.inf
        )

    def open_replies(self, box: Vector) -> Mask:
        """Mark the replies that keep the rows throughout the box."""
        least, most = _activities(self._rivals_rows, box)
        is_kept = least + self._reply_moves >= self._sides[0] - _ROUNDING
        return (is_kept & (most + self._reply_moves <= self._sides[1] + _ROUNDING)).all(axis=1)

    def influence(self) -> Vector:
        """Return how much each variable moves the player's marginal costs."""
        return np.abs(self._matrix[self._moves]).sum(axis=0)

    def _add_steps(self, new: list[Vector]) -> None:
        for step in new:
            entries = {str(j): v for j, v in decimals(self._variables, step).items()}
            self.steps.append({"player": self.player.name, "add": entries})
        steps = self._steps = np.vstack([self._steps, *new])
        self._step_slopes, self._step_moves = 2 * steps @ self._matrix, steps @ self._rows.T
        self._step_levels = ((self._linear + self._step_slopes / 2) * steps).sum(axis=1)

    def _price_replies(self) -> None:
        replies, pulls = self._replies, self._replies @ self._matrix
        self._reply_slopes, self._reply_moves = 2 * pulls * ~self._moves, replies @ self._rows.T
        self._reply_levels = ((self._linear + pulls) * replies).sum(axis=1)


def _activities(matrix: Vector, box: Vector) -> tuple[Vector, Vector]:
    rising, falling = np.maximum(matrix, 0), np.minimum(matrix, 0)
    return rising @ box[0] + falling @ box[1], rising @ box[1] + falling @ box[0]
