"""What is true: equations and declarative Pyomo formulations. Nothing here calls a solver.

Each subject has a module or a package. `power_flow`, `shedding` and `islands` are the DC network that the grid studies
share, and `hazard` is the ageing that `maintenance` plans with and `fitting` estimates.
"""
