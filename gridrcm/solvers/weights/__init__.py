"""Global optima of the best-worst models, and the sets of weights that attain them.

`bwm` is the way in, for any model and solver. For the models of ratios, `lexicographic` finds the optimum and its
canonical point by a series of LPs. `optimal_set` says how far the weights can vary at the optimum.
"""
