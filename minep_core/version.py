"""The version of minep."""

__version__ = "0.1.0"
