"""A grid case: a network, the components that can fail, and the case's settings.

`grid` holds a `network`, a `load_curve`, and the profiles and failure modes of `operation`. `whole_year` says whether
the curve can stand for a year, `loops` which branches lie in a loop, and `labels` how a result names a component.
"""

from gridrcm.cases.grid.grid import Grid

__all__ = ["Grid"]
