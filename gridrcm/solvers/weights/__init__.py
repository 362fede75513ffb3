"""Global optima of the best-worst models, and the sets of weights that attain them."""
