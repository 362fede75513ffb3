"""Sampling storms, and choosing the lines to harden.

`hardening` is the way in. It tries every plan where they are few, and otherwise gives the MILP the plans of
`heuristics` to beat. `sampling` is the paper's Monte Carlo. `whole` gives the MILP alone to one solver.
"""
