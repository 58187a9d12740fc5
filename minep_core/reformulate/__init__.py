"""Reformulations that any solver plugin may use.

Wrap a general-purpose solver as a `Backend`, and `BackendSession` applies them all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from minep_core.contracts.backend import Backend, Pieces, Task
from minep_core.contracts.interrupts import interruptible
from minep_core.formula.solver_algebra import algebra_of
from minep_core.reformulate.presolve.propagation import propagate_bounds
from minep_core.reformulate.presolve.ranges import reduce_ranges
from minep_core.reformulate.tiny_coefficients import has_faint_terms
from minep_core.reformulate.transforms.products import Products
from minep_core.reformulate.transforms.program import Affine, Program

if TYPE_CHECKING:
    from minep_core.solvers.backend.session import BackendSession
    from minep_core.solvers.formulas.session import FormulaSession

__all__ = [
    "Affine",
    "Backend",
    "BackendSession",
    "FormulaSession",
    "Pieces",
    "Products",
    "Program",
    "Task",
    "algebra_of",
    "has_faint_terms",
    "interruptible",
    "propagate_bounds",
    "reduce_ranges",
]

# These are solvers, which import this package. Plugins know them by these names.
_ALIASES = {"BackendSession": "backend", "FormulaSession": "formulas"}


def __getattr__(name: str) -> Any:
    if name not in _ALIASES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"minep_core.solvers.{_ALIASES[name]}.session"), name)
