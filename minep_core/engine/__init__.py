"""What every method stands on: plugins, players with their solvers, certificates and results."""
