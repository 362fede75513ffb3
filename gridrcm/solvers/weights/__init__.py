"""Global optima of the best-worst models, and the sets of weights that attain them.

`bwm` finds the optimum and its canonical point by a series of LPs, and `optimal_set` how far the weights vary there.
"""
