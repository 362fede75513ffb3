"""Global optima of the best-worst models, and the sets of weights that attain them.

`bwm` is the way in. `lexicographic` finds the optimum and its canonical point, and `optimal_set` how far the weights
can vary there.
"""
