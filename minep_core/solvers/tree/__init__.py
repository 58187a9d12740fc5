"""Responses of players with many rows: relax, round, and prove last."""
