"""Takes a formula apart into its summands, also where a sum is negated or scaled by a number."""

from collections.abc import Iterator
from typing import NamedTuple

from minep_core.formula.rounded import error_of
from minep_core.formula.tree import Expression

_MOST_REPEATS = 100_000  # shared operands can make a short formula a very long sum
_MOST_SCALINGS = 100  # each may round the weight
_LARGEST = 1e30  # of a factor or a weight and their inverses, so that their product is a float


class _Summand(NamedTuple):
    weight: float
    node: Expression
    #: The negations, products and divisions around it, from the inside out. Each comes with the
    #: place of the operand that holds the summand.
    scalings: tuple[tuple[Expression, int], ...]


def summands(formula: Expression) -> list[Expression]:
    """Return formulas whose sum is exactly this one. Each keeps its factors as written."""
    try:
        return [_scaled(summand) for summand in _walk(formula, exact_factors_only=False)]
    except OverflowError:
        return [formula]


def weighted_summands(formula: Expression) -> list[tuple[float, Expression]]:
    """Return weights and nodes, or raise `OverflowError` if they are too many.

    A weight is right to `COST_NOISE` of its size.
    """
    return [(weight, node) for weight, node, _ in _walk(formula, exact_factors_only=True)]


def _walk(formula: Expression, *, exact_factors_only: bool) -> Iterator[_Summand]:
    pending, seen, repeats = [_Summand(1.0, formula, ())], set[Expression](), 0
    while pending:
        weight, node, scalings = summand = pending.pop()
        if node in seen and (repeats := repeats + len(node.operands)) > _MOST_REPEATS:
            raise OverflowError
        seen.add(node)
        if node.operation == "sum":
            pending += [_Summand(weight, operand, scalings) for operand in reversed(node.operands)]
            continue
        place, factor = _scaling(node, exact_factors_only)
        if _is_moderate(factor) and _is_moderate(weight) and len(scalings) < _MOST_SCALINGS:
            weight = weight / factor if node.operation == "division" else weight * factor
            pending.append(_Summand(weight, node.operands[place], ((node, place), *scalings)))
        else:
            yield summand


def _scaling(node: Expression, exact_only: bool) -> tuple[int, float]:
    """Return the place of an operand that the node scales and the number used, or else zeros."""
    if node.operation == "negation":
        return 0, -1.0
    for place in {"product": (0, 1), "division": (0,)}.get(node.operation, ()):
        other = node.operands[1 - place]
        if other.operation == "number" and not (exact_only and error_of(other.value)):
            return place, other.value
    return 0, 0.0


def _is_moderate(number: float) -> bool:
    return 1 / _LARGEST < abs(number) < _LARGEST


def _scaled(summand: _Summand) -> Expression:
    node = summand.node
    for outer, place in summand.scalings:
        before, after = outer.operands[:place], outer.operands[place + 1 :]
        node = Expression(outer.operation, (*before, node, *after))
    return node
