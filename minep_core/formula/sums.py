"""A formula as a weighted sum of variables and atoms. Every weight knows its rounding error."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeAlias

import attrs

from minep_core.formula.rounded import Rounded, error_of
from minep_core.formula.tree import Expression
from minep_core.formula.values import stepped
from minep_core.numerics.tolerances import TYPED_REACH


def worked(operation: str, *constants: float) -> float:
    """Work an operation out on constants, or raise `ArithmeticError` if floats cannot."""
    value, error = stepped(operation, constants)
    if value != value:
        raise ArithmeticError(operation)
    return Rounded(value, error) if error else value


def is_exactly(constant: float, value: float) -> bool:
    """Tell whether a constant is this value, with no rounding."""
    return constant == value and not error_of(constant)


def is_positive(constant: float) -> bool:
    """Tell whether a constant is well above zero, whatever its rounding."""
    return constant > TYPED_REACH * error_of(constant)


@attrs.frozen(eq=False)
class Atom:
    """An operation that is not linear.

    Beside most functions of one operand, there are `product`, `power`, `max` of two and `if`, and:
    `scaled` (m, a) for m exp(a), `logaddexp`, `xlogx`, and `formula`, which is left as written.
    """

    operation: str
    operands: tuple["Sum", ...]
    variables: frozenset[int]
    depth: int  #: greater than that of every atom in the operands
    formula: Expression | None = None


Term: TypeAlias = Atom | int  #: a number is the index of a variable


@attrs.frozen(eq=False, slots=False)
class Sum:
    """A constant plus weighted terms. An atom stays at weight zero, as it may be undefined."""

    constant: float = 0.0
    terms: dict[Term, float] = attrs.field(factory=dict)

    @classmethod
    def of(cls, term: Term) -> "Sum":
        """Return one term as a sum."""
        return cls(0.0, {term: 1.0})

    @cached_property
    def atoms(self) -> dict[Atom, float]:
        """The terms that are not variables."""
        return {term: weight for term, weight in self.terms.items() if isinstance(term, Atom)}

    @cached_property
    def linear(self) -> dict[int, float]:
        """The terms that are variables."""
        return {term: weight for term, weight in self.terms.items() if isinstance(term, int)}

    @cached_property
    def variables(self) -> frozenset[int]:
        """The variables that appear, at any depth."""
        return frozenset(self.linear).union(*(atom.variables for atom in self.atoms))

    @cached_property
    def key(self) -> Any:
        """Equal for sums that are surely equal. Rounded weights may only look alike."""

        def mark(weight: float) -> Any:
            return (weight, id(weight)) if error_of(weight) else weight

        return mark(self.constant), frozenset((t, mark(w)) for t, w in self.terms.items())

    @property
    def single(self) -> tuple[Term, float] | None:
        """The one term and its weight, if there is nothing else."""
        is_single = len(self.terms) == 1 and is_exactly(self.constant, 0)
        return next(iter(self.terms.items())) if is_single else None

    def times(self, factor: float) -> "Sum":
        """Multiply by a constant."""
        if is_exactly(factor, 1):
            return self
        terms = {term: _times(weight, factor) for term, weight in self.terms.items()}
        return Sum(_times(self.constant, factor), _without_zeros(terms))

    def __add__(self, other: "Sum") -> "Sum":
        return added([self, other])

    def __neg__(self) -> "Sum":
        return self.times(-1.0)

    def __sub__(self, other: "Sum") -> "Sum":
        return self + -other


ONE = Sum(1.0)


def added(sums: Iterable[Sum]) -> Sum:
    """Add sums, gathering like terms."""
    constants: list[float] = []
    terms: dict[Term, float] = {}
    for one in sums:
        constants.append(one.constant)
        shared = [term for term in one.terms if term in terms]
        gathered = {term: worked("sum", terms[term], one.terms[term]) for term in shared}
        terms |= one.terms
        terms |= gathered
        for term in gathered.keys() - _without_zeros(gathered).keys():
            del terms[term]
    return Sum(worked("sum", 0.0, *constants), terms)


def _times(weight: float, factor: float) -> float:
    if type(weight) is float and weight in (0.0, 1.0):
        return factor if weight else 0.0
    return worked("product", weight, factor)


def _without_zeros(terms: dict[Term, float]) -> dict[Term, float]:
    return {t: w for t, w in terms.items() if isinstance(t, Atom) or not is_exactly(w, 0)}


def atom_of(operation: str, *operands: Sum) -> Atom:
    """Return an operation on these operands, just as they are."""
    depth = max((atom.depth for operand in operands for atom in operand.atoms), default=0)
    variables = frozenset[int]().union(*(operand.variables for operand in operands))
    return Atom(operation, operands, variables, depth + 1)
