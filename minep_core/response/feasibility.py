"""Whether a strategy is open to its player: the nonlinear constraints, and the objective."""

import math

from minep_core.formula.tree import Expression
from minep_core.model.layout import Layout, Profile
from minep_core.model.objective.formula import formula_label
from minep_core.model.player import Player, named_formula_rows_of, terms_of
from minep_core.numerics.tolerances import INTEGER_FORMULA_TOLERANCE, NONLINEAR_TOLERANCE


def violated_formula(
    player: Player, profile: Profile, layout: Layout, *, within_reach: bool = False
) -> str | None:
    """Describe the first nonlinear constraint that the player misses, if any.

    With `within_reach`, only those count in which it has a variable.
    """
    for number, (lower, body, upper, name) in enumerate(named_formula_rows_of(player)):
        if within_reach and not mentions(body, player.name):
            continue
        value = float(body(profile))
        is_exact = player.integer.all() and _is_integer(body, layout)
        slack = (INTEGER_FORMULA_TOLERANCE if is_exact else NONLINEAR_TOLERANCE) * max(
            1, abs(value)
        )
        if not (math.isfinite(value) and lower - slack <= value <= upper + slack):
            bounds = f"[{lower:.15g}, {upper:.15g}]"
            return f"{formula_label(number, name)} comes to {value:.15g}, outside {bounds}"
    return None


def undefined_objective(player: Player, profile: Profile) -> str | None:
    """Say so if the player's objective is not a finite number."""
    value = terms_of(player).beyond_matrices(profile)
    if math.isfinite(value):
        return None
    return f"its objective is {'undefined' if math.isnan(value) else 'infinite'}"


def mentions(formula: Expression, player: str) -> bool:
    """Tell whether a formula has any of the player's variables."""
    return any(name == player for name, _ in formula.variables)


def _is_integer(formula: Expression, layout: Layout) -> bool:
    integer, starts = layout.integer, layout.slices
    return integer is None or all(
        integer[starts[layout.index[name or ""]].start + k] for name, k in formula.variables
    )
