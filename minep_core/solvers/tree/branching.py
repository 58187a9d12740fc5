"""Where to split a leaf. No choice made here can make a bound false."""

import math

import attrs
import numpy as np

from minep_core.numerics.arrays import Indices, Vector
from minep_core.proof.tree_record import Split
from minep_core.solvers.tree.lifted import LiftedModel

_LEARNT_AFTER = 100  # halves that have been solved
_CONCAVE_MARGIN = 0.1  # of a range: a continuous split stays this far from its ends


@attrs.frozen
class Branch:
    """Divides a variable's range into up to `below`, and from `above` on."""

    variable: int
    below: float
    above: float
    value: float  #: of the variable in the relaxation

    def sides(self) -> list[Split]:
        """Return the two halves. The nearer comes last, so that a dive goes on from its basis."""
        down, up = (self.variable, 1, self.below), (self.variable, 0, self.above)
        return [down, up] if self.above - self.value < self.value - self.below else [up, down]

    @property
    def is_blind(self) -> bool:
        """Whether the relaxation's point survives in one half."""
        return self.below < self.above and not self.below < self.value < self.above


class Branching:
    """Learns by how much splits on each variable have raised the bound: its pseudocosts."""

    def __init__(self, model: LiftedModel) -> None:
        self._model = model
        self._gains, self._counts = np.zeros((2, 2, model.size))

    def learn(self, branch: Branch, side: int, gain: float) -> None:
        """Take note of what the half with a new limit on this side has gained."""
        distance = abs((branch.above, branch.below)[side] - branch.value)
        if math.isfinite(gain) and distance > 0 and not branch.is_blind:
            self._gains[side, branch.variable] += max(gain, 0.0) / distance
            self._counts[side, branch.variable] += 1

    def choose(self, point: Vector, box: Vector, least_error: float) -> Branch | None:
        """Return a split that cuts the relaxation's point off, if it is no strategy."""
        model = self._model
        values = np.clip(model.strategy(point), *box)
        if len(concave := model.concave):
            low, high = box[:, concave]
            with np.errstate(invalid="ignore"):
                spans = (values[concave] - low) * (high - values[concave])
            spans[~np.isfinite(spans)] = 0.0  # no split gives an unbounded square a secant
            errors = -model.squares.diagonal[concave] * spans
            if errors.sum() > least_error:
                return self._at(int(concave[errors.argmax()]), values, box)
        if len(fractional := model.fractional(point)):
            has_learnt = self._counts.sum() >= _LEARNT_AFTER and self._gains.any()
            choose = self._by_pseudocosts if has_learnt else self._by_shape
            return self._at(choose(fractional, point[fractional]), values, box)
        return None

    def choose_blindly(self, point: Vector | None, box: Vector, losses: Vector) -> Branch | None:
        """Split some integer, where the program's tolerances have left a leaf open."""
        model = self._model
        if not len(open_ := np.flatnonzero(model.integer & (box[0] < box[1]))):
            return None
        if point is None:
            ends = np.where(np.isfinite(box), box, np.clip(0.0, *box))
            values = np.floor(ends.mean(axis=0))
        else:
            values = np.clip(model.strategy(point), *box)
        leaks = np.abs(values - np.rint(values)) * model.column_sizes
        order = np.lexsort([key[open_] for key in (model.column_sizes, leaks, losses)])
        return self._at(int(open_[order[-1]]), values, box)

    def _at(self, variable: int, values: Vector, box: Vector) -> Branch:
        value, (low, high) = float(values[variable]), box[:, variable]
        if self._model.integer[variable]:
            below = min(math.floor(value), high - 1)
            return Branch(variable, below, below + 1, value)
        margin = _CONCAVE_MARGIN * (high - low) if high - low < math.inf else 0.0
        middle = min(max(value, low + margin), high - margin)
        return Branch(variable, middle, middle, value)

    def _by_pseudocosts(self, columns: Indices, values: Vector) -> int:
        """Choose the variable whose two halves promise most. An untried one counts as average."""
        counts, tried = self._counts[:, columns], np.maximum(self._counts.sum(axis=1), 1)
        average = (self._gains.sum(axis=1) / tried)[:, None]
        rates = np.where(counts > 0, self._gains[:, columns] / np.maximum(counts, 1), average)
        gains = rates * [1 - values % 1, values % 1]
        return int(columns[np.maximum(gains, 1e-6 * gains.max()).prod(axis=0).argmax()])

    def _by_shape(self, columns: Indices, values: Vector) -> int:
        """Choose among fractional variables before anything has been learnt.

        Those with one and the same fraction are mostly one decision, such as a plant that half runs
        all night. Take the middle of the group that is largest, least decided and weightiest.
        """
        fractions, sizes = values % 1, self._model.column_sizes[columns]
        scores = (sizes**2 + 1e-9) * fractions * (1 - fractions)
        groups = np.unique(fractions.round(6), return_inverse=True)[1]
        is_chosen = groups == np.bincount(groups, scores).argmax()
        heaviest = columns[is_chosen & (scores >= 0.999 * scores[is_chosen].max())]
        return int(heaviest[len(heaviest) // 2])
