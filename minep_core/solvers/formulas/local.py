"""From a point to a local minimum of a part, to many digits. No proof rests on it."""

import warnings

import numpy as np

from minep_core.deadline import check_deadline
from minep_core.numerics.arrays import Mask, Vector
from minep_core.solvers.formulas.part import Part

_MOST_STEPS, _SETTLED = 25, 1e-7
_LENGTHS = np.array([1.0, 2.0, 8.0, *0.5 ** np.arange(1, 8), *0.1 ** np.arange(3, 9)])
_PROBE = 1e-7  # of a variable, for differences of slopes
_ACTIVE = 1e-6  # of a side: a constraint this close to it is taken to bind
_MOST_SLOPES = 10_000_000  # for second derivatives, which are worked out in one step
_MOST_VARIABLES = 200  # the algebra is dense


def local_minima(part: Part, start: Vector, moving: Mask) -> tuple[list[Vector], Vector | None]:
    """Move some variables. Return candidates, the likeliest first, and the constraints' prices."""
    moving = moving & (part.box.lower < part.box.upper)
    if not 0 < moving.sum() <= _MOST_VARIABLES:
        return [start], None
    local = _Local(part, start, moving)
    if not len(part.sides[0]):
        return [local.whole(local.descended(start[moving]))], None
    rough = local.constrained(start[moving])
    if len(part.sides[0]) * len(start) * moving.sum() > _MOST_SLOPES:
        return [local.whole(rough)], None
    fine, prices = local.sharpened(rough)
    return [local.whole(fine), local.whole(rough)], prices


class _Local:
    """A part as a function of its moving variables."""

    def __init__(self, part: Part, start: Vector, moving: Mask) -> None:
        self._part, self._start, self._moving = part, start, moving
        self._lower, self._upper = part.box.lower[moving], part.box.upper[moving]
        self._sides = part.exact_sides

    def whole(self, x: Vector) -> Vector:
        """Return the part's point for values of the moving variables."""
        return self._points(np.clip(x, self._lower, self._upper)[:, None])[:, 0]

    def _points(self, x: Vector) -> Vector:
        points = np.repeat(self._start[:, None], x.shape[1], axis=1)
        points[self._moving] = x
        return points

    def _evaluated(self, x: Vector) -> tuple[Vector, Vector]:
        """Return the values and slopes, at each column, of the cost and then each constraint."""
        check_deadline()
        part, points = self._part, self._points(x)
        count = len(part.rows)
        values = np.zeros((1 + len(self._sides[0]), x.shape[1]))
        slopes = np.zeros((len(values), *points.shape))
        values[1 : count + 1], slopes[1 : count + 1] = (
            part.dense_rows @ points,
            part.dense_rows[..., None],
        )
        jets = [part.objective(points, order=1), *part.bodies(points, order=1)]
        for row, jet in zip([0, *range(count + 1, len(values))], jets, strict=True):
            values[row], slopes[row] = jet.value, 0.0 if jet.slope is None else jet.slope
        return values, slopes[:, self._moving]

    def _curved(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """Return the values, slopes and second derivatives at a point."""
        probes = _PROBE * np.maximum(abs(x), 1e-3)
        probes = np.where(x + probes > self._upper, -probes, probes)
        values, slopes = self._evaluated(np.column_stack([x, x[:, None] + np.diag(probes)]))
        hessians = np.nan_to_num((slopes[..., 1:] - slopes[..., :1]) / probes, posinf=0, neginf=0)
        return values[:, 0], slopes[..., 0], (hessians + hessians.transpose(0, 2, 1)) / 2

    def _held(self, x: Vector, slope: Vector) -> Mask:
        return ((x <= self._lower) & (slope >= 0)) | ((x >= self._upper) & (slope <= 0))

    def descended(self, x: Vector) -> Vector:
        """Take Newton steps within the box, each the best of several lengths."""
        for _ in range(_MOST_STEPS):
            (value,), (slope,), (hessian,) = self._curved(x)
            free, sizes = ~self._held(x, slope), np.maximum(abs(x), 1.0)
            slope = np.clip(np.nan_to_num(slope), -1e150, 1e150)
            if not free.any() or not slope[free].any():
                break
            heights, axes = np.linalg.eigh(np.clip(hessian[free][:, free], -1e150, 1e150))
            least = abs(slope[free]).max() / (100 * sizes.max())
            step = np.zeros(len(x))
            step[free] = -axes @ (slope[free] @ axes / np.maximum(abs(heights), least))
            if (abs(step) <= _SETTLED * np.maximum(abs(x), 1e-3)).all():
                return x + step
            tried = np.clip(x + np.outer(_LENGTHS, step), self._lower, self._upper).T
            values = np.zeros(len(_LENGTHS)) + self._part.objective(self._points(tried)).value
            values[~np.isfinite(values)] = np.inf
            values[0] -= 1e-14 * abs(value)  # near the end, only rounding tells them apart
            if not values.min() < value:
                break
            x = tried[:, values.argmin()]
        return x

    def constrained(self, x: Vector) -> Vector:
        """Get near a local minimum under the constraints, by sequential quadratic programming."""
        from scipy.optimize import Bounds, minimize

        known: dict[bytes, tuple[Vector, Vector]] = {}

        def at(x: Vector) -> tuple[Vector, Vector]:
            if (key := x.tobytes()) not in known:
                values, slopes = self._evaluated(x[:, None])
                values = np.nan_to_num(values[:, 0], nan=1e30, posinf=1e30, neginf=-1e30)
                known[key] = values, np.nan_to_num(slopes[..., 0], posinf=1e8, neginf=-1e8)
            return known[key]

        def side(kind: str, rows: Mask, sign: float, sides: Vector) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda x: sign * (at(x)[0][1:][rows] - sides[rows]),
                "jac": lambda x: sign * at(x)[1][1:][rows],
            }

        lower, upper = self._sides
        moved = np.append(
            self._part.dense_rows[:, self._moving].any(axis=1), [True] * len(self._part.limits)
        )
        equal = np.isclose(lower, upper, rtol=_ACTIVE, atol=0.0)  # or stretched by a tolerance
        kinds = [
            ("eq", equal, 1.0, lower),
            ("ineq", np.isfinite(lower) & ~equal, 1.0, lower),
            ("ineq", np.isfinite(upper) & ~equal, -1.0, upper),
        ]
        scale = 1 / np.clip(abs(at(x)[1][0]).max(), 1.0, 1e6) ** 0.5
        with warnings.catch_warnings(action="ignore"):
            found = minimize(
                lambda x: (scale * at(x)[0][0], scale * at(x)[1][0]),
                x,
                jac=True,
                method="SLSQP",
                bounds=Bounds(self._lower, self._upper),
                constraints=[
                    side(kind, rows & (moved > 0), sign, sides)
                    for kind, rows, sign, sides in kinds
                    if (rows & (moved > 0)).any()
                ],
                options={"maxiter": 60, "ftol": 1e-9},
            ).x
        return np.clip(found, self._lower, self._upper) if np.isfinite(found).all() else x

    def sharpened(self, x: Vector) -> tuple[Vector, Vector]:
        """Solve the optimality conditions by Newton's method, for the constraints that bind."""
        lower, upper = self._sides
        for bound in (self._lower, self._upper):
            x = np.where(abs(x - bound) <= 1e-3 * _ACTIVE * np.maximum(abs(x), 1.0), bound, x)
        free, prices = (self._lower < x) & (x < self._upper), np.zeros(len(lower))
        for _ in range(3):
            values, slopes, hessians = self._curved(x)
            near = _ACTIVE * np.maximum(abs(values[1:]), 1.0)
            high, low = values[1:] >= upper - near, values[1:] <= lower + near
            binds, slopes = high | low, slopes[:, free]
            normals, miss = slopes[1:][binds], (np.where(high, upper, lower) - values[1:])[binds]
            if not free.any() or not np.isfinite(slopes.sum() + values.sum()):
                break
            prices = np.zeros(len(lower))
            prices[binds] = np.linalg.lstsq(normals.T, -slopes[0])[0]
            hessian = (hessians[0] + np.tensordot(prices, hessians[1:], 1))[free][:, free]
            system = np.block([[hessian, normals.T], [normals, np.zeros((len(normals),) * 2)]])
            if not np.isfinite(system.sum()):
                break
            step = np.linalg.lstsq(system, np.append(-slopes[0], miss))[0][: free.sum()]
            x = x.copy()
            x[free] = np.clip(x[free] + step, self._lower[free], self._upper[free])
            if (abs(step) <= 1e-2 * _SETTLED * np.maximum(abs(x[free]), 1e-3)).all():
                break
        return x, np.where(np.isfinite(np.where(prices > 0, upper, lower)), prices, 0.0)
