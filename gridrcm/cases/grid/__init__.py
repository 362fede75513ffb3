"""A grid case: a network, the components that can fail, and the case's settings."""

from gridrcm.cases.grid.grid import GridSource, read_grid
from gridrcm.cases.grid.grid_data import Grid

__all__ = ["Grid", "GridSource", "read_grid"]
