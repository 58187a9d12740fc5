"""Writes proofs for `minep_check`. Hints are found in floats, and then replayed exactly."""
