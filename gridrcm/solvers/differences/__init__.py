"""Sensitivities from outage differences, for grids whose states are too many to hold.

EENS is linear in each unavailability, so ∂EENS/∂U_k is the mean of shed(k out) − shed(k in) over the states of the
rest. `draws` makes the states, `batches` solves them with `solvers.contingency`, and `estimator` decides how many.
"""
