"""Figures of results. They need the extra `plot`."""

from minep_core.plot.canvas import save_figure
from minep_core.plot.result import plot_result

__all__ = ["plot_result", "save_figure"]
