"""Responses on a general-purpose solver: presolve, solve, polish, and again."""
