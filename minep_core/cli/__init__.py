"""The command line."""

from minep_core.cli.app import main

__all__ = ["main"]
