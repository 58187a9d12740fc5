"""minep's own branch and bound for quadratic costs under linear rows.

A plugin's linear program proposes points and multipliers. Every bound is derived from the
multipliers by `duality.py`, and holds whatever they are.
"""
