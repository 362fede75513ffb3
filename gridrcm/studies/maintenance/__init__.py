"""The maintenance studies: the `plan`, and the sweeps that repeat it.

Each starts from a case that is `prepared`: the problem `on_grid`, with its states solved, or `on_feeders`.
"""
