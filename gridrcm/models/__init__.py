"""Equations and declarative Pyomo formulations. Nothing here calls a solver.

Each subject has a module or a package: `maintenance`, `calendar`, `renewal`, `fitting`, `feeders`, `weights`,
`ranking`, `typhoon` and `protection`. Two serve several subjects. `reliability` is the DC network, load shedding and
EENS, which the grid studies share. `hazard` is the ageing that maintenance is planned with, and that a fit estimates.
"""
