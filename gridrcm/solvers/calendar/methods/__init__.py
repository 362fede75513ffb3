"""Each method is a function from a calendar problem and its options to starts, a status and a bound.

`anneal` and `greedy` are heuristics, and `formulated` gives a Pyomo formulation to a solver. `combined`, the default,
joins annealing and a MILP. `catalogue` lists the methods by name, with those that a user registers.
"""
