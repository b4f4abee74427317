"""A model as one SELECT, which gives each row the cluster that `predict` would."""

from gpucat.export.sql.statement import to_sql

__all__ = ["to_sql"]
