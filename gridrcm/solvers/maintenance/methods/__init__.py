"""Each method is a function from a problem and its options to a plan, a status and a bound. `catalogue` lists them.

`lagrangian` finds a good plan quickly, and `exact` improves and proves it. `formulated` and `nlp` pass a Pyomo model to
a solver. `heuristic`, `evolution` and `ranked` are methods of the literature, for comparison.
"""
