"""minep's own solvers. They stand on the linear programs and backends that plugins supply."""
