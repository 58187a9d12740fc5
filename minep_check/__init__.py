"""Checks minep's proofs in exact arithmetic, with nothing but Python's standard library.

It reads the game file itself, and takes everything in a proof as a hint. Read it in this order:
arithmetic, reading, game, formulas, profiles, bound, tree, listing, equilibrium, search, claims.
"""

from minep_check.claims import Verdict, check
from minep_check.errors import Unreadable

__all__ = ["Unreadable", "Verdict", "check"]
