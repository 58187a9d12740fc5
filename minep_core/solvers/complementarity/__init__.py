"""Solvers of mixed complementarity problems. They know nothing of games.

Given F and a box, find z in the box with F_j(z) = 0 where z_j is between its bounds, F_j(z) >= 0
where it is at its lower bound, and F_j(z) <= 0 where it is at its upper one.
"""
