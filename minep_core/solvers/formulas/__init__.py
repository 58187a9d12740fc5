"""minep's own bounds on problems with formulas. `session.py` chooses among the ways to get one."""
