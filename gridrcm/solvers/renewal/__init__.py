"""Finding a renewal programme.

`rankings` are what utilities do, and `milp` solves a formulation. `methods` names them all. On a grid, `repricing` runs
a method again at the marginal outage costs of its answer.
"""
