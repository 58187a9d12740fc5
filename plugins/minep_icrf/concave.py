"""The paper's concave penalties: sums of p(|t_k|)."""

from typing import Any

import attrs
import numpy as np

from minep_core.plugin import (
    NUMBERS,
    Algebra,
    LinearICRF,
    SeparableICRF,
    Space,
    Vector,
    check_number,
)


def _positive(default: float) -> Any:
    return attrs.field(
        default=default, validator=lambda _, field, value: check_number(field.name, value, above=0)
    )


@attrs.frozen(kw_only=True)
class Exponential(SeparableICRF):
    """p(t) = 1 - exp(-alpha t)."""

    alpha: float = _positive(0.9)

    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        return 1 - algebra.exp(-self.alpha * size)


@attrs.frozen(kw_only=True)
class Log(SeparableICRF):
    """p(t) = log(t + alpha) - log(alpha)."""

    alpha: float = _positive(1.0)

    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        return algebra.log(size * (1 / self.alpha) + 1)


@attrs.frozen(kw_only=True)
class Power(SeparableICRF):
    """p(t) = alpha^-q - (t + alpha)^-q."""

    alpha: float = _positive(1.0)
    q: float = _positive(1.0)

    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        return self.alpha**-self.q * (1 - (size * (1 / self.alpha) + 1) ** -self.q)


@attrs.frozen(kw_only=True)
class Sigmoid(SeparableICRF):
    """p(t) = 1 / (1 + exp(-alpha t)) - 1/2."""

    alpha: float = _positive(1.0)

    def p(self, size: Any, algebra: Algebra = NUMBERS) -> Any:
        return 1 / (1 + algebra.exp(-self.alpha * size)) - 0.5


@attrs.frozen
class Binary(LinearICRF):
    """The sum of min(p(|t|), p(|1 - t|)), for binary variables only.

    It is zero at t = 1, against Definition 3(i): switching on is free, switching off costs p(1).
    """

    base: SeparableICRF = attrs.field(factory=Exponential)
    satisfies_definition = False

    def __call__(self, step: Vector) -> float:
        return float(np.minimum(self.base.p(np.abs(step)), self.base.p(np.abs(1 - step))).sum())

    def coefficients(self, current: Vector) -> Vector:
        return -self.base.p(np.ones(len(current))) * current

    def refusal(self, space: Space) -> str | None:
        for k in np.flatnonzero(~space.binary)[:1]:
            return f"it is for binary variables, and {space.name(k)} is not. Use exponential"
        return None
