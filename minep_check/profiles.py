"""What the game is at one profile: who may change what, within which rows, and at what cost."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from minep_check.arithmetic import (
    ONE,
    ZERO,
    Polynomial,
    Vector,
    add,
    add_product,
    ceil_to,
    dot,
    floor_to,
    grid_of,
    spend,
)
from minep_check.bound import Region, Row
from minep_check.game import FormulaRow, Game, GameRow, Player

# By how much minep lets a point miss a constraint. They are shares of:
CONTINUOUS_TOLERANCE = Decimal("1e-8")  # a row's largest continuous term
SUM_TOLERANCE = Decimal("1e-14")  # the sizes of all its terms
MOST_MISS = Decimal("1e-6")  # at most: the side that is missed, or 1 if that is greater
NONLINEAR_TOLERANCE = Fraction("1e-7")  # a formula's value, or 1 if that is greater
WHOLE_FORMULA_TOLERANCE = Fraction("1e-13")  # the same, if all its variables are whole
_UNBOUNDED_SIZE = Decimal(10**6)  # stands for an unbounded whole variable in SUM_TOLERANCE


class Profile:
    """A value for every variable. Sums that many players see, such as totals, are kept."""

    def __init__(self, x: Vector) -> None:
        self.x, self._sums = x, dict[int, Decimal]()

    def restricted(self, terms: Vector, moving: Collection[int]) -> Polynomial:
        """Return one of the game's sums, with all but the moving variables fixed."""
        if id(terms) not in self._sums:
            self._sums[id(terms)] = dot(terms, self.x)
        few, many = (terms, moving) if len(terms) < len(moving) else (moving, terms)
        spend(len(few))
        own = {j: terms[j] for j in few if j in many}
        rest = self._sums[id(terms)] - dot(own, self.x)
        return {(j,): a for j, a in own.items()} | ({(): rest} if rest else {})

    def cost(self, player: Player, moving: Collection[int]) -> Polynomial:
        """Return the player's cost without its formula, in the moving variables."""
        total = add({(): player.constant}, self.restricted(player.linear, moving))
        for a, b in player.products:
            add_product(total, self.restricted(a, moving), self.restricted(b, moving))
        return add({}, total, player.sign)


class Freedom:
    """The variables that a deviating player chooses, and the constraints that bind it.

    These are its own variables, and the shared ones that its objective or those constraints reach.
    """

    def __init__(self, game: Game, player: Player) -> None:
        self.moving = set(player.span)
        if game.shared:
            self.moving.update(j for j in player.mentioned() if j in game.shared)
        self.rows: set[int] = set()
        spend(len(game.formula_rows))
        formulas = [row for row in game.formula_rows if row.owner in (None, player.name)]
        new = set(self.moving)
        while new:
            found = {number for j in new for number in game.rows_with[j]} - self.rows
            found = {number for number in found if game.rows[number].owner in (None, player.name)}
            self.rows |= found
            reached: list[Collection[int]] = [game.rows[number].terms for number in found]
            reached += [row.formula.variables for row in formulas if row.formula.variables & new]
            spend(len(formulas) + sum(map(len, reached)) if game.shared else 0)
            new = {j for some in reached if game.shared for j in some if j in game.shared}
            new -= self.moving
            self.moving |= new
        self.formula_rows = [row for row in formulas if row.formula.variables & self.moving]


def deviations(game: Game, freedom: Freedom, profile: Profile, played: Iterable[Vector]) -> Region:
    """Return a region that holds every deviation, and the strategies that are played."""
    region = region_of(game, freedom.moving, freedom.rows, profile)
    for x in played:
        for j, (low, high) in region.box.items():
            region.box[j] = min(low, x[j]), max(high, x[j])
        for name, (terms, lower, upper) in region.rows.items():
            spend(len(terms))
            value = sum([a * x[j] for (j,), a in terms.items()], ZERO)
            region.rows[name] = Row(terms, min(lower, value), max(upper, value))
    return region


def region_of(game: Game, moving: Collection[int], rows: Iterable[int], profile: Profile) -> Region:
    """Return these rows in the moving variables. A row of whole ones gets minep's tolerance."""
    region = Region({j: game.ranges[j] for j in sorted(moving)}, game.whole, {})
    for number in sorted(rows):
        row = game.rows[number]
        terms = profile.restricted(row.terms, moving)
        rest = terms.pop((), ZERO)
        lower, upper = row.lower - rest, row.upper - rest
        if all(j in game.whole for (j,) in terms):
            if any(a != floor_to(a) for a in (lower, upper, *terms.values())):
                spend(3 * len(row.terms))
                sizes = (
                    abs(a) * (_largest(*game.ranges[j]) if j in moving else abs(profile.x[j]))
                    for j, a in row.terms.items()
                )
                slack = SUM_TOLERANCE * sum(sizes, ZERO)
                lower, upper = lower - slack, upper + slack
            grid = grid_of(terms.values())
            lower, upper = ceil_to(lower, grid), floor_to(upper, grid)
        region.rows[str(number)] = Row(terms, lower, upper)
    return region


def row_miss(game: Game, row: GameRow, x: Mapping[int, Decimal]) -> tuple[Decimal, bool]:
    """Return by how much x misses a row, and whether that is within the tolerance."""
    value = dot(row.terms, x)
    if (miss := max(row.lower - value, value - row.upper)) <= 0:
        return ZERO, True
    sizes = {j: abs(a * x[j]) for j, a in row.terms.items()}
    loose = [max(sizes[j], min(abs(a), ONE)) for j, a in row.terms.items() if j not in game.whole]
    allowed = CONTINUOUS_TOLERANCE * max(loose, default=ZERO) + SUM_TOLERANCE * sum(sizes.values())
    # Terms that cancel could be made as large as a proof likes, so the side caps what they allow.
    side = row.lower if value < row.lower else row.upper
    return miss, miss <= min(allowed, MOST_MISS * max(abs(side), ONE))


def formula_miss(
    game: Game, row: FormulaRow, x: Mapping[int, Decimal], *, is_deviation: bool = False
) -> tuple[Fraction, bool]:
    """Do the same for a nonlinear constraint. Where it is undefined, it does not hold.

    A deviation may miss it only by rounding, or one outside it could refute an equilibrium.
    """
    if (value := row.formula.at(x)) is None:
        return Fraction(1), False
    if row.lower <= value <= row.upper:
        return Fraction(0), True
    miss = abs(value - Fraction(row.lower if value < row.lower else row.upper))
    is_whole = row.formula.variables <= game.whole
    share = WHOLE_FORMULA_TOLERANCE if is_whole or is_deviation else NONLINEAR_TOLERANCE
    return miss, miss <= share * max(abs(value), Fraction(1))


def _largest(low: Decimal, high: Decimal) -> Decimal:
    return max(abs(end) if end.is_finite() else _UNBOUNDED_SIZE for end in (low, high))
