"""From products of a bounded integer and a bounded variable to linear rows, exactly."""

import math

from minep_core.reformulate.transforms.program import Affine, Program


def mccormick_rows(low: float, high: float) -> list[tuple[float, float, float, float]]:
    """Return the rows that make w = z y, for a binary z and y between `low` and `high`.

    Each (a, b, c, d) stands for `a w + b y + c z + d <= 0`.
    """
    return [
        (-1.0, 0.0, low, 0.0),  # low z <= w
        (1.0, 0.0, -high, 0.0),  # w <= high z
        (1.0, -1.0, -low, low),  # low (1 - z) <= y - w
        (-1.0, 1.0, high, -high),  # y - w <= high (1 - z)
    ]


class Digits:
    """Writes a program's bounded integers in binary, each only once."""

    def __init__(self, program: Program) -> None:
        self._program, self._known = program, dict[int, list[int]]()

    def of(self, column: int) -> list[int]:
        """Return the digits of x - low. A variable with two values is its own digit."""
        program, low = self._program, self._program.lower[column]
        if (width := int(program.upper[column] - low)) <= 1:
            return [column] * width
        if column not in self._known:
            digits = program.add_variables([0] * width.bit_length(), 1, integer=True).tolist()
            weights = [-(2.0**b) for b in range(len(digits))]
            program.add_row(Affine([column, *digits], [1, *weights]), low, low)
            self._known[column] = digits
        return self._known[column]


class Products:
    """Writes products of a program's variables as affine expressions in new variables.

    Each expression equals its product at every integer-feasible point, so it may be used with
    either sign, in the objective or in a row. Asking twice for a product adds nothing.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._integer = program.integer  # of the variables that may be multiplied
        self._products: dict[tuple[int, int], Affine] = {}
        self._digits = Digits(program)

    def accepts(self, first: int, second: int) -> bool:
        """Tell whether both variables are bounded and one of them is integer."""
        bounded = math.isfinite(self._width(first) + self._width(second))
        return bounded and bool(self._integer[first] or self._integer[second])

    def of(self, first: int, second: int) -> Affine:
        """Return `x[first] * x[second]`, which `accepts` must allow. The two may be the same."""
        if not self.accepts(first, second):
            raise ValueError("A product needs bounded variables, at least one of them integer.")
        whole, other = sorted(
            (int(first), int(second)), key=lambda k: (not self._integer[k], self._width(k), k)
        )
        if (whole, other) not in self._products:
            self._products[whole, other] = self._expand(whole, other)
        return self._products[whole, other]

    def _width(self, column: int) -> float:
        return float(self._program.upper[column] - self._program.lower[column])

    def _expand(self, whole: int, other: int) -> Affine:
        """With x = low + sum(2^b z_b), x y = low y + sum(2^b z_b y)."""
        low = float(self._program.lower[whole])
        if whole == other and self._width(whole) <= 1:
            return Affine([whole], [2 * low + 1], -low * (low + 1))
        switched = [self._switched(digit, other) for digit in self._digits.of(whole)]
        return Affine([other, *switched], [low, *(2.0**b for b in range(len(switched)))])

    def _switched(self, digit: int, other: int) -> int:
        """Return w = z y for z = digit - its lower bound."""
        program = self._program
        off, low, high = program.lower[digit], program.lower[other], program.upper[other]
        product = program.add_variable(min(low, 0.0), max(high, 0.0))
        for a, b, c, d in mccormick_rows(low, high):
            if b or c:  # otherwise it repeats a bound of w
                program.add_row(Affine([product, other, digit], [a, b, c], d - c * off), upper=0)
        return product
