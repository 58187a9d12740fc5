"""Reformulations that any solver plugin may use."""

from minep_core.reformulate.products import Products
from minep_core.reformulate.program import Affine, Program

__all__ = ["Affine", "Products", "Program"]
