"""From a solver's module of functions to the `Algebra` in which formulas are written."""

from collections.abc import Callable
from numbers import Real
from types import SimpleNamespace
from typing import Any

from minep_core.formula.algebra import NUMBERS, Algebra


def algebra_of(functions: Any, *, absolute: Callable[[Any], Any]) -> Algebra:
    """Use the `exp`, `log`, `sqrt`, `sin` and `cos` of `functions`, but keep numbers numbers.

    Its `tan` and `tanh` are used too if it has them.
    """
    own = [name for name in ("tan", "tanh") if hasattr(functions, name)]
    given = {name: getattr(functions, name) for name in ("exp", "log", "sqrt", "sin", "cos", *own)}

    def applied(name: str, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        on_numbers = getattr(NUMBERS, name)
        return lambda x: float(on_numbers(x)) if isinstance(x, Real) else function(x)

    algebra: Any = SimpleNamespace(
        **{name: applied(name, function) for name, function in {**given, "abs": absolute}.items()}
    )
    return algebra
