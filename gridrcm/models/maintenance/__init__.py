"""A/C-level maintenance: one component's cycle, the whole problem, and its Pyomo formulations."""
