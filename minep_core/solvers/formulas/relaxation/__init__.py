"""Bounds on parts with many variables, from linear relaxations that are refined."""
