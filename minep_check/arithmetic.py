"""Exact arithmetic on decimals, and the limit on work.

Sums and products are never rounded: an operation that would be raises an error. A quotient is
rounded to 50 digits, always in the direction that weakens the proof.
"""

import decimal
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from typing import TypeAlias

from minep_check.errors import Unreadable

#: Coefficients by variable, or the values of variables.
Vector: TypeAlias = dict[int, Decimal]
#: Coefficients by monomial: () is 1, (j,) is x_j, and (i, j) with i <= j is x_i x_j.
Polynomial: TypeAlias = dict[tuple[int, ...], Decimal]

ZERO, HALF, ONE, INFINITY = Decimal(0), Decimal("0.5"), Decimal(1), Decimal("Infinity")
MOST_WORK = 300_000_000  # operations on short numbers: a minute or two
MOST_LISTING_WORK = 50_000_000  # of these, for one listing
MOST_TERMS = 8_000_000

TRAPS = [decimal.Inexact, decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
_EXACT = decimal.Context(10_000, Emax=10_000, Emin=-10_000, traps=TRAPS)
divide_down = decimal.Context(50, decimal.ROUND_FLOOR, traps=TRAPS[1:]).divide
divide_up = decimal.Context(50, decimal.ROUND_CEILING, traps=TRAPS[1:]).divide

_work_left: ContextVar[list[int]] = ContextVar("work_left")


@contextmanager
def exactly(work: int = MOST_WORK) -> Iterator[list[int]]:
    """Make the operators of `Decimal` exact, and allow so much work. Yield what is left of it.

    Work inside a nested block counts for the outer one too.
    """
    token = _work_left.set(left := [work])
    try:
        with decimal.localcontext(_EXACT):
            yield left
    except decimal.DecimalException as error:
        raise Unreadable("A number grows beyond the limit of 10,000 digits.") from error
    finally:
        _work_left.reset(token)
        _work_left.get([0])[0] -= work - max(left[0], 0)


def spend(work: int) -> None:
    """Count work before it is done."""
    left = _work_left.get()
    left[0] -= work
    if left[0] < 0:
        raise Unreadable("It takes more work than the checker's limit allows.")


def add(total: Polynomial, terms: Polynomial, factor: Decimal = ONE) -> Polynomial:
    """Add `factor * terms` to `total`, and return that."""
    spend((1 + len(terms)) * (1 + len(str(factor)) // 50))
    for monomial, coefficient in terms.items():
        total[monomial] = total.get(monomial, ZERO) + factor * coefficient
    return total


def add_product(total: Polynomial, first: Polynomial, second: Polynomial) -> Polynomial:
    """Add the product of two polynomials of degree at most 1 to `total`, and return that."""
    length = sum(len(str(a)) // 50 for a in first.values())
    length *= sum(len(str(b)) // 50 for b in second.values())
    spend(2 * len(first) * len(second) + length // 4)
    if len(total) + len(first) * len(second) > MOST_TERMS:
        raise Unreadable(f"A polynomial passes the limit of {MOST_TERMS:,} terms.")
    for left, a in first.items():
        for right, b in second.items():
            monomial = left + right if left <= right else right + left
            total[monomial] = total.get(monomial, ZERO) + a * b
    return total


def linear(coefficients: Vector) -> Polynomial:
    """Return the sum of the variables with these coefficients."""
    return {(j,): a for j, a in coefficients.items()}


def dot(coefficients: Vector, x: Mapping[int, Decimal]) -> Decimal:
    """Return the value of that sum at x."""
    spend(1 + len(coefficients))
    return sum([a * x[j] for j, a in coefficients.items()], ZERO)


def value_at(terms: Polynomial, x: Mapping[int, Decimal]) -> Decimal:
    """Return the value of a polynomial at x."""
    spend(1 + 2 * len(terms))
    return sum([math.prod([x[j] for j in m], start=a) for m, a in terms.items()], ZERO)


def grid_of(numbers: Collection[Decimal]) -> Decimal:
    """Return the greatest number of which all these are whole multiples, or 1 if all are zero."""
    spend(4 * len(numbers))
    places = max((-int(a.as_tuple().exponent) for a in numbers), default=0)
    return Decimal(math.gcd(*(int(a.scaleb(places)) for a in numbers))).scaleb(-places) or ONE


def floor_to(number: Decimal, grid: Decimal = ONE) -> Decimal:
    """Round down to a multiple of `grid`."""
    if number.is_infinite():
        return number
    rest = number % grid  # it has the sign of `number`
    return number - rest - (grid if rest < 0 else 0)


def ceil_to(number: Decimal, grid: Decimal = ONE) -> Decimal:
    """Round up to a multiple of `grid`."""
    return -floor_to(-number, grid)
