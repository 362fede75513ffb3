"""A grid case: a network, the components that can fail, and the case's settings."""

from gridrcm.cases.grid.grid import Grid, GridSource, read_grid

__all__ = ["Grid", "GridSource", "read_grid"]
