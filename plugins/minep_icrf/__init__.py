"""Penalties: the paper's integer-compatible regularization functions.

By name, the four concave penalties are piecewise affine, as in the paper's experiment, so that
every solver takes them. `exponential:smooth=true`, or the class itself, is the exact formula.
"""

from collections.abc import Callable, Sequence

from minep_core.plugin import ICRF, Factory, SeparableICRF, check_flag, check_icrf, hookimpl
from minep_icrf.approximation import DEFAULT_BREAKPOINTS, piecewise
from minep_icrf.concave import Binary, Exponential, Log, Power, Sigmoid
from minep_icrf.norms import L1, L2, LInf, Quadratic

__all__ = [
    "L1",
    "L2",
    "Binary",
    "Exponential",
    "LInf",
    "Log",
    "Power",
    "Quadratic",
    "Sigmoid",
    "check_icrf",
    "piecewise",
]


def _shaped(icrf: SeparableICRF, smooth: bool, breakpoints: Sequence[float]) -> ICRF:
    return icrf if check_flag("smooth", smooth) else piecewise(icrf, breakpoints=breakpoints)


def _with_alpha(kind: Callable[..., SeparableICRF], default: float) -> Callable[..., ICRF]:
    def build(
        *,
        alpha: float = default,
        smooth: bool = False,
        breakpoints: Sequence[float] = DEFAULT_BREAKPOINTS,
    ) -> ICRF:
        return _shaped(kind(alpha=alpha), smooth, breakpoints)

    return build


def _power(
    *,
    alpha: float = 1.0,
    q: float = 1.0,
    smooth: bool = False,
    breakpoints: Sequence[float] = DEFAULT_BREAKPOINTS,
) -> ICRF:
    return _shaped(Power(alpha=alpha, q=q), smooth, breakpoints)


def _binary(*, alpha: float = 0.9) -> ICRF:
    return Binary(Exponential(alpha=alpha))


@hookimpl
def minep_icrfs() -> list[Factory[ICRF]]:
    return [
        Factory("exponential", _with_alpha(Exponential, 0.9), summary="1 - exp(-alpha t)"),
        Factory("log", _with_alpha(Log, 1.0), summary="log(t + alpha) - log(alpha)"),
        Factory("power", _power, summary="alpha^-q - (t + alpha)^-q"),
        Factory("sigmoid", _with_alpha(Sigmoid, 1.0), summary="1 / (1 + exp(-alpha t)) - 1/2"),
        Factory("binary", _binary, summary="min(p(|t|), p(|1 - t|)), for binary variables only"),
        Factory("l1", L1, summary="The l1 norm"),
        Factory("l2", L2, summary="The l2 norm"),
        Factory("linf", LInf, summary="The max norm"),
        Factory("quadratic", Quadratic, summary="The squared l2 norm, for comparison"),
    ]
