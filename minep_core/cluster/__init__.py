"""Work in other processes: tasks on local or Dask workers, and players on Dask actors."""

from minep_core.cluster.solving import solve_distributed

__all__ = ["solve_distributed"]
